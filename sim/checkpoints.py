"""Finished chunks on disk, so that a long run resumes where it was stopped.

The folder holds three kinds of file.

- `JOB-N.journal`: chunks of the job with that hash. One simulation appends to it, and then it never changes,
  so any run may read it. A record is its length, its checksum and a chunk's tally as NumPy arrays.
- `RUN.claims`: the jobs that a run has begun, and how many replications it wants of each.
- `RUN.lock`: held while that run is alive.

A run that has saved its results removes the claims that it has met, and the journals that nobody claims.
"""

import hashlib
import io
import os
import re
import struct
import uuid
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from wearsim.sim.job import Job, release
from wearsim.sim.tally import Tallies, Tally
from wearsim.support.errors import refusal
from wearsim.support.interrupts import deferred_interrupt
from wearsim.support.progress import announce
from wearsim.support.writing import is_locked, locked

FOLDER = ".chunks"  # inside --out
_HEADER = struct.Struct("<QQQI")  # first replication, end, bytes, checksum
_JOURNAL = re.compile(r"([0-9a-f]{32})-[0-9a-f]+\.journal")
_CLAIM = re.compile(rb"([0-9a-f]{32}) (\d{1,20})\n")

Simulate = Callable[[Sequence[range]], Tallies]


class Checkpoints:
    """What one run of a command keeps in the folder. Each count is of replications, by job."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._claims = folder / f"{uuid.uuid4().hex}.claims"
        self._lock = ExitStack()
        self._wanted: dict[str, int] = {}
        self.saved: dict[str, int] = {}
        self._finished: dict[str, int] = {}

    def resume(self, job: Job, chunks: Sequence[range], simulate: Simulate) -> Tallies:
        """The chunks' tallies in order: read where they were saved, or else simulated and saved."""
        key, wanted = _job_hash(job, chunks[0].start), sum(map(len, chunks))
        with ExitStack() as files:
            with _disk_errors(self.folder):
                self._claim(key, wanted)
            records = _find_records(self.folder, key, chunks, files)
            count, known = sum(map(len, records)), self.saved.get(key, 0)
            if count > known:
                self.saved[key] = count
                announce(f"Resuming: {count - known:,} replications were saved by an earlier run.")
            missing = [chunk for chunk in chunks if chunk not in records]
            simulated = files.enter_context(closing(self._saving(key, missing, simulate, count)))
            for chunk in chunks:
                yield records[chunk].read() if chunk in records else next(simulated)
            next(simulated, None)  # it then ends, and is not closed as if interrupted
        self._finished[key] = max(wanted, self._finished.get(key, 0))

    def _saving(self, key: str, chunks: Sequence[range], simulate: Simulate, saved: int) -> Tallies:
        if not chunks:
            return
        path = self.folder / f"{key}-{uuid.uuid4().hex[:12]}.journal"
        with _new_journal(path) as journal, closing(simulate(chunks)) as tallies:
            for chunk, tally in zip(chunks, tallies, strict=True):
                with deferred_interrupt(), _disk_errors(path):
                    _append(journal, chunk, tally)
                    saved += len(chunk)
                    self.saved[key] = max(saved, self.saved.get(key, 0))
                yield tally

    def _claim(self, key: str, wanted: int) -> None:
        if not self._wanted:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock.enter_context(locked(self._claims.with_suffix(".lock")))
        with self._claims.open("ab") as file:
            file.write(f"{key} {wanted}\n".encode())
        self._wanted[key] = max(wanted, self._wanted.get(key, 0))

    def close(self) -> None:
        self._lock.close()

    def discard(self) -> None:
        """Remove what this run has finished, unless a run that is alive or has more to do needs it too."""
        self.close()
        with suppress(OSError):  # what is left only takes up space
            journals = list(self.folder.glob("*.journal"))  # first: a claim is written before its journal
            claimed: set[str] = set()
            for path in self.folder.glob("*.claims"):
                claims = [(key.decode(), int(count)) for key, count in _CLAIM.findall(path.read_bytes())]
                lock = path.with_suffix(".lock")
                if all(count <= self._finished.get(key, 0) for key, count in claims) and not is_locked(lock):
                    path.unlink()
                    lock.unlink(missing_ok=True)
                else:
                    claimed.update(key for key, _ in claims)
            for path in journals:
                if (name := _JOURNAL.fullmatch(path.name)) and name[1] not in claimed:
                    path.unlink()
            self.folder.rmdir()


_runs: dict[str, Checkpoints] = {}  # this process's latest in each folder, by the folder's real path


def checkpoints_in(folder: Path, *, new_run: bool = False) -> Checkpoints:
    """Those of the run that this process is making in the folder."""
    real = os.path.realpath(folder)
    if new_run and real in _runs:
        _runs.pop(real).close()
    return _runs.setdefault(real, Checkpoints(Path(real)))


def saved_replications(out: Path) -> int:
    """How many the run that this process was making would not have to simulate again."""
    run = _runs.get(os.path.realpath(out / FOLDER))
    return sum(run.saved.values()) if run else 0


def discard_journals(out: Path) -> None:
    """Once a run's results are saved in `out`, its chunks are of no more use."""
    if run := _runs.pop(os.path.realpath(out / FOLDER), None):
        run.discard()


class _Record(NamedTuple):
    journal: BinaryIO
    offset: int

    def read(self) -> Tally:
        self.journal.seek(self.offset)
        return Tally(*(np.load(self.journal, allow_pickle=False) for _ in Tally._fields))


def _find_records(folder: Path, key: str, chunks: Sequence[range], files: ExitStack) -> dict[range, _Record]:
    """Whatever follows a damaged record in a journal is not trusted."""
    wanted, records = set(chunks), {}
    for path in folder.glob(f"{key}-*.journal"):
        with suppress(OSError):
            journal, size = files.enter_context(path.open("rb")), path.stat().st_size
            while len(header := journal.read(_HEADER.size)) == _HEADER.size:
                start, stop, length, checksum = _HEADER.unpack(header)
                chunk, offset = range(start, stop), journal.tell()
                if not 0 < length <= size - offset:
                    break
                if chunk in wanted:
                    if zlib.crc32(journal.read(length)) != checksum:
                        break
                    records[chunk] = _Record(journal, offset)
                journal.seek(offset + length)
    return records


@contextmanager
def _new_journal(path: Path) -> Iterator[BinaryIO]:
    with _disk_errors(path):
        journal = path.open("xb")
    try:
        yield journal
    finally:
        with suppress(OSError):  # on a full disk, closing fails again on what could not be written
            journal.close()


def _append(journal: BinaryIO, chunk: range, tally: Tally) -> None:
    arrays = io.BytesIO()
    for array in tally:
        np.save(arrays, array, allow_pickle=False)
    body = arrays.getvalue()
    journal.write(_HEADER.pack(chunk.start, chunk.stop, len(body), zlib.crc32(body)) + body)
    journal.flush()


def _job_hash(job: Job, first: int) -> str:
    """Of all that decides the outcome. An analysis may vary the types or the goal, and not the keys."""
    study, digest = job.study, hashlib.sha256()
    simulated = (study.fingerprint, study.types, study.goal, study.fixed_cost)
    for part in _contents((release(), simulated, job.policy, job.engine, job.seed, first)):
        digest.update(part)
    return digest.hexdigest()[:32]


def _contents(value: object) -> Iterator[bytes]:
    """Everything in the value, as bytes."""
    if is_dataclass(value):
        value = (type(value).__name__, *(getattr(value, field.name) for field in fields(value)))
    elif isinstance(value, Mapping):
        value = tuple(value.items())
    if isinstance(value, tuple | list):
        for entry in value:
            yield from _contents(entry)
    elif isinstance(value, np.ndarray):
        yield repr(value.shape).encode() + value.tobytes()
    else:
        yield repr(value).encode() + b","


@contextmanager
def _disk_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Free some space, or choose another --out."
        raise refusal(path, "", f"finished work cannot be saved: {error.strerror or error}", cure) from None
