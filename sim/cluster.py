"""Running a job's chunks on a Dask cluster that somebody else has started. No disk is shared."""

import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import closing, contextmanager
from typing import Any

from wearsim.sim.job import Job, pack_job, release, release_probe, unpack_job
from wearsim.sim.tally import Tallies, Tally
from wearsim.support.errors import InputError, refusal

CONNECT_SECONDS = 5
SECONDS_WITHOUT_WORKERS = 30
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
                _clients[address] = _open_client(address)
        client = _clients[address]
    _check_workers(client)
    return client


def _open_client(address: str) -> Any:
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


def run_on_cluster(job: Job, chunks: Sequence[range], client: Any) -> Tallies:
    """Dask runs again whatever a lost worker held. An error in a task is raised as it would be locally."""
    try:
        packed = pack_job(job)
    except Exception as error:  # each kind of object refuses to be pickled in its own way
        cure = "Keep open files, locks and connections out of the policy object."
        raise refusal("", "policy", f"it cannot be sent to a cluster: {error}", cure) from None
    with (
        _cluster_errors(client.scheduler.address, "was lost"),
        closing(_finished_tasks(packed, chunks, CHUNKS_PER_TASK[job.engine], client)) as tasks,
    ):
        for task in tasks:
            if task.status == "error":
                failure = task.exception().with_traceback(task.traceback())
                break
            yield from task.result()
        else:
            return
    raise _as_reported(failure)


def _finished_tasks(
    packed: bytes, chunks: Sequence[range], most: int, client: Any
) -> Generator[Any, None, None]:
    """The futures of tasks of at most `most` chunks, in order, each once it has ended."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Sending large graph")
        # The job goes to the scheduler once, as a task: scattered data would die with its workers.
        job = client.submit(bytes, packed, key=f"wearsim-job-{uuid.uuid4().hex}")
    pending: deque[Any] = deque()
    try:
        threads = _threads(client)
        size = max(1, min(most, len(chunks) // (_AHEAD * threads)))
        for start in range(0, len(chunks), size):
            part = chunks[start : start + size]
            pending.append(client.submit(_run_chunks, job, part, release(), pure=False))
            while len(pending) >= _AHEAD * threads:
                yield _ended(pending.popleft(), client)
                threads = _threads(client) if start // size % threads == 0 else threads
        while pending:
            yield _ended(pending.popleft(), client)
    finally:
        for future in (*pending, job):
            future.release()


def _threads(client: Any) -> int:
    return max(1, sum(client.nthreads().values()))


def _ended(future: Any, client: Any) -> Any:
    had_workers = time.monotonic()
    while True:
        try:
            future.exception(timeout=1)  # returns the task's own error, so a TimeoutError is the wait's
            return future
        except TimeoutError:
            had_workers = time.monotonic() if client.nthreads() else had_workers
        if time.monotonic() - had_workers > SECONDS_WITHOUT_WORKERS:
            problem = f"the cluster has had no worker for {SECONDS_WITHOUT_WORKERS} s"
            cure = f"Start some with: dask worker {client.scheduler.address}"
            raise refusal("", "--scheduler", problem, cure)


def _as_reported(failure: BaseException) -> BaseException:
    from distributed import KilledWorker

    if isinstance(failure, KilledWorker):
        cure = "Give the workers more memory, and look at their logs."
        return refusal("", "--scheduler", "one task has brought down several workers", cure)
    return failure


def _run_chunks(packed: bytes, chunks: Sequence[range], sender: str) -> list[Tally]:
    if release() != sender:  # a worker may have joined after the first check
        raise refusal("", "--scheduler", f"a worker has {release()}, and the sender {sender}", _INSTALL)
    try:
        job = unpack_job(packed)
    except (ImportError, AttributeError) as error:
        cure = "Install the policy's module on the workers, or define its class in the script itself."
        raise refusal("", "--scheduler", f"a worker cannot load the job: {error}", cure) from None
    return [job.run(chunk) for chunk in chunks]


@contextmanager
def _cluster_errors(address: str, what: str) -> Iterator[None]:
    """For calls of the client only: these are kinds of error that a task may raise too."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, CancelledError) as error:
        cure = "Check the address, such as tcp://HOST:8786, and that 'dask scheduler' runs there."
        why = "" if isinstance(error, CancelledError) else f" ({error})"  # that one only names a task
        raise refusal("", "--scheduler", f"the scheduler at {address} {what}{why}", cure) from None
