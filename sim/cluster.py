"""Running a job's chunks on a Dask cluster that somebody else has started. No disk is shared."""

import pickle
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any

from wearsim.sim.job import Job
from wearsim.sim.pool import unpack_job
from wearsim.sim.release import release, release_probe
from wearsim.sim.tally import Tally
from wearsim.support.errors import InputError, refusal

CONNECT_SECONDS = 5
DESERTED_SECONDS = 30  # that a cluster may be without workers
CHUNKS_PER_TASK = {"agents": 4, "compiled": 32}  # about a second, so that scheduling costs little
_AHEAD = 3  # tasks in flight for each thread
_INSTALL = "Install this same release on every worker."

_clients: dict[str, Any] = {}  # by address: kept, as a stress test runs many jobs in a row


def connect(scheduler: object) -> Any:
    """A `distributed.Client` for an address, a cluster or a client, once its workers are found to fit."""
    try:
        from distributed import Client
    except ImportError:
        cure = "Install wearsim with its extra: pip install '.[cluster]' in its folder."
        raise refusal("", "--scheduler", "Dask is not installed", cure) from None
    client = scheduler
    if not isinstance(client, Client):
        address = str(getattr(scheduler, "scheduler_address", scheduler))
        if address not in _clients or _clients[address].status != "running":
            with _cluster_errors(address, "cannot be reached"), warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Dask's table of versions; ours is checked below
                _clients[address] = _dial(address)
        client = _clients[address]
    _check_workers(client)
    return client


def _dial(address: str) -> Any:
    """Dask waits for ever on a port that is open but silent, such as its dashboard's. So a thread does."""
    from distributed import Client

    answer: Future[Any] = Future()

    def call() -> None:
        try:
            answer.set_result(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            answer.set_exception(error)

    caller = threading.Thread(target=call, daemon=True)
    caller.start()
    caller.join(1.5 * CONNECT_SECONDS)
    if not answer.done():
        raise OSError("what listens there does not answer as a scheduler")
    return answer.result()


def _check_workers(client: Any) -> None:
    if client.status != "running":
        raise refusal("", "--scheduler", f"the Dask client is {client.status}", "Give one that is running.")
    with _cluster_errors(client.scheduler.address, "does not answer"):
        releases = client.run(release_probe(), on_error="ignore")
    for worker, theirs in releases.items():
        if theirs != release():
            raise refusal(
                "", "--scheduler", f"the worker {worker} has {theirs}, and this is {release()}", _INSTALL
            )


def run_on_cluster(job: Job, chunks: Sequence[range], client: Any) -> Generator[Tally, None, None]:
    """The chunks' tallies, in order. Dask runs again whatever a lost worker held."""
    pending: deque[Any] = deque()
    with _cluster_errors(client.scheduler.address, "was lost"):
        parcel, threads = _send(job, client), _threads(client)
        size = max(1, min(CHUNKS_PER_TASK[job.engine], len(chunks) // (_AHEAD * threads)))
        try:
            for start in range(0, len(chunks), size):
                pending.append(
                    client.submit(_run_chunks, parcel, chunks[start : start + size], release(), pure=False)
                )
                while len(pending) >= _AHEAD * threads:
                    yield from _await(pending.popleft(), client)
                    threads = _threads(client) if start // size % threads == 0 else threads
            while pending:
                yield from _await(pending.popleft(), client)
        finally:
            for future in (*pending, parcel):
                future.release()


def _send(job: Job, client: Any) -> Any:
    """The job goes to the scheduler once, as a task: scattered data would die with its workers."""
    import cloudpickle

    try:
        packed = cloudpickle.dumps(job)
    except (pickle.PicklingError, TypeError) as error:
        cure = "Keep open files, locks and connections out of the policy object."
        raise refusal("", "policy", f"it cannot be sent to a cluster: {error}", cure) from None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Sending large graph")
        return client.submit(bytes, packed, key=f"wearsim-job-{uuid.uuid4().hex}")


def _threads(client: Any) -> int:
    return max(1, sum(client.nthreads().values()))


def _await(future: Any, client: Any) -> list[Tally]:
    staffed = time.monotonic()
    while True:
        try:
            tallies: list[Tally] = future.result(timeout=1)
            return tallies
        except TimeoutError:
            staffed = time.monotonic() if client.nthreads() else staffed
        if time.monotonic() - staffed > DESERTED_SECONDS:
            problem = f"the cluster has had no worker for {DESERTED_SECONDS} s"
            raise refusal(
                "", "--scheduler", problem, f"Start some with: dask worker {client.scheduler.address}"
            )


def _run_chunks(parcel: bytes, chunks: Sequence[range], sender: str) -> list[Tally]:
    if release() != sender:  # a worker may have joined after the first check
        raise refusal("", "--scheduler", f"a worker has {release()}, and the sender {sender}", _INSTALL)
    try:
        job = unpack_job(parcel)
    except (ImportError, AttributeError) as error:
        cure = "Install the policy's module on the workers, or define its class in the script itself."
        raise refusal("", "--scheduler", f"a worker cannot load the job: {error}", cure) from None
    return [job.run(chunk) for chunk in chunks]


@contextmanager
def _cluster_errors(address: str, what: str) -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except InputError:
        raise
    except KilledWorker:
        cure = "Give the workers more memory, and look at their logs."
        raise refusal("", "--scheduler", "one task has brought down several workers", cure) from None
    except (OSError, ValueError, RuntimeError, CancelledError) as error:
        cure = "Check the address, such as tcp://HOST:8786, and that 'dask scheduler' runs there."
        why = "" if isinstance(error, CancelledError) else f" ({error})"  # that one only names a task
        raise refusal("", "--scheduler", f"the scheduler at {address} {what}{why}", cure) from None
