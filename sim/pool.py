"""Running a job's chunks on this machine: compiled ones in threads, the agents' in processes."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from functools import lru_cache
from typing import Any

from wearsim.sim.job import Job
from wearsim.sim.tally import Tally

WORTH_PROCESSES = 3.0  # seconds of work left; a process takes about one to start
WORTH_RUNNING_PROCESSES = 0.3
IDLE_SECONDS = 60  # after which a process ends itself
_AHEAD = 3  # chunks in flight for each worker

_pools: dict[int, Any] = {}  # at most one, by its size: kept, as a stress test runs many jobs in a row


def cores() -> int:
    """How many this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_locally(
    job: Job, chunks: Sequence[range], workers: int | None = None
) -> Generator[Tally, None, None]:
    """The chunks' tallies, in order. Close the iterator to stop the workers."""
    workers = min(workers or cores(), cores(), len(chunks))
    job.prepare()
    if workers <= 1:
        yield from map(job.run, chunks)
    elif job.engine == "compiled":
        with ThreadPoolExecutor(workers, "wearsim") as threads:
            yield from _in_order(lambda chunk: threads.submit(job.run, chunk), chunks, workers)
    else:
        yield from _with_processes(job, chunks, workers)


def _in_order(
    submit: Callable[[range], Future[Tally]], chunks: Iterable[range], workers: int
) -> Iterator[Tally]:
    pending: deque[Future[Tally]] = deque()
    try:
        for chunk in chunks:
            pending.append(submit(chunk))
            if len(pending) >= _AHEAD * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _with_processes(job: Job, chunks: Sequence[range], workers: int) -> Iterator[Tally]:
    """Work here until processes are worth having and have started, and again if they cannot be had."""
    left, crowd, began = deque(chunks), None, time.perf_counter()
    try:
        while left and not (crowd and crowd.ready):
            yield job.run(left.popleft())
            seconds_left = (time.perf_counter() - began) / (len(chunks) - len(left)) * len(left)
            worth = WORTH_RUNNING_PROCESSES if workers in _pools else WORTH_PROCESSES
            if crowd is None and seconds_left > worth:
                crowd = _Crowd(job, workers)
        if crowd:
            for tally in _in_order(crowd.submit, list(left), workers):
                left.popleft()
                yield tally
    except BrokenExecutor:  # the system killed a process, say for its memory
        stop_processes()
        yield from map(job.run, left)
    except BaseException:
        stop_processes()
        raise


class _Crowd:
    """Processes that work on one job.

    Loky starts them without running the user's script again, and cloudpickle sends a policy class
    that was defined in that script or in a notebook.
    """

    def __init__(self, job: Job, workers: int) -> None:
        self._started: list[Future[None]] = []
        if multiprocessing.current_process().daemon:
            return
        try:
            import cloudpickle

            self._parcel, self._pool = cloudpickle.dumps(job), _processes(workers)
            self._started = [self._pool.submit(_prepare, self._parcel) for _ in range(workers)]
        except Exception:  # whatever keeps the job from travelling, it can still run here
            stop_processes()

    @property
    def ready(self) -> bool:
        return bool(self._started) and all(each.done() and not each.exception() for each in self._started)

    def submit(self, chunk: range) -> Future[Tally]:
        return self._pool.submit(_run, self._parcel, chunk)


def _processes(workers: int) -> Executor:
    from joblib.externals.loky import ProcessPoolExecutor

    if workers not in _pools:
        stop_processes()
        _pools[workers] = ProcessPoolExecutor(
            workers, timeout=IDLE_SECONDS, initializer=_serve, initargs=(os.getpid(),)
        )
    pool: Executor = _pools[workers]
    return pool


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it even if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:  # on Windows a launcher may stand between them
        threading.Thread(target=watch, daemon=True).start()


def stop_processes() -> None:
    while _pools:
        _pools.popitem()[1].shutdown(kill_workers=True)


@lru_cache(maxsize=1)
def unpack_job(parcel: bytes) -> Job:
    job: Job = pickle.loads(parcel)  # from the process that started this one
    return job


def _prepare(parcel: bytes) -> None:
    unpack_job(parcel).prepare()


def _run(parcel: bytes, chunk: range) -> Tally:
    return unpack_job(parcel).run(chunk)
