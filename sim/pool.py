"""Running a job's chunks on this machine: compiled ones in threads, the agents' in processes."""

import atexit
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from typing import Any

from wearsim.sim.job import Job, pack_job, unpack_job
from wearsim.sim.tally import Tallies, Tally

WORTH_PROCESSES = 3.0  # seconds of work left; a process takes about one to start
WORTH_RUNNING_PROCESSES = 0.3
IDLE_SECONDS = 60  # after which a process ends itself
_AHEAD = 3  # chunks in flight for each worker

_pools: dict[int, Any] = {}  # at most one, by its size: kept, as a stress test runs many jobs in a row


def cores() -> int:
    """How many this process may use, by its affinity and by its container's quota."""
    from joblib import cpu_count

    return int(cpu_count())


def run_locally(job: Job, chunks: Sequence[range], workers: int | None = None) -> Tallies:
    """With at most `workers`, or else one for each core."""
    workers = min(workers or len(chunks), len(chunks))
    if workers > 1:  # joblib takes a tenth of a second to import
        workers = min(workers, cores())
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
    left, processes, began = deque(chunks), None, time.perf_counter()
    try:
        while left and not (processes and processes.ready):
            yield job.run(left[0])
            left.popleft()
            seconds_left = (time.perf_counter() - began) / (len(chunks) - len(left)) * len(left)
            worth = WORTH_RUNNING_PROCESSES if workers in _pools else WORTH_PROCESSES
            if processes is None and seconds_left > worth:
                processes = _WorkerProcesses(job, workers)
        if processes:
            for tally in _in_order(processes.submit, list(left), workers):
                left.popleft()
                yield tally
    except BrokenExecutor:  # the system killed a process, say for its memory
        stop_processes()
        yield from map(job.run, left)
    except BaseException:
        stop_processes()
        raise


class _WorkerProcesses:
    """Processes that work on one job. Loky starts them without running the user's script again."""

    def __init__(self, job: Job, workers: int) -> None:
        self._started: list[Future[None]] = []
        if multiprocessing.current_process().daemon:
            return
        try:
            self._packed, self._pool = pack_job(job), _executor(workers)
            self._started = [self._pool.submit(_prepare, self._packed) for _ in range(workers)]
        except Exception:  # whatever keeps the job from being sent, it can still run here
            stop_processes()

    @property
    def ready(self) -> bool:
        return bool(self._started) and all(each.done() and not each.exception() for each in self._started)

    def submit(self, chunk: range) -> Future[Tally]:
        return self._pool.submit(_run, self._packed, chunk)


def _executor(workers: int) -> Executor:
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


@atexit.register  # a pool that outlives the modules that it needs ends with a traceback
def stop_processes() -> None:
    while _pools:
        _pools.popitem()[1].shutdown(kill_workers=True)


def _prepare(packed: bytes) -> None:
    unpack_job(packed).prepare()


def _run(packed: bytes, chunk: range) -> Tally:
    return unpack_job(packed).run(chunk)
