"""Finished chunks on disk, so that a long run resumes where it was stopped.

Each run appends to a journal named by a hash of all that decides its outcome. A record is its length,
its checksum, and a chunk's tally as NumPy arrays. Whatever follows the last sound record is dropped.
"""

import hashlib
import io
import struct
import zlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wearsim.sim.job import Job
from wearsim.sim.release import release
from wearsim.sim.tally import Tally
from wearsim.support.errors import refusal
from wearsim.support.progress import announce

FOLDER = ".chunks"  # inside --out
_SUFFIX = ".journal"
_HEADER = struct.Struct("<QQQI")  # first replication, end, bytes, checksum
_opened: set[Path] = set()  # by this process: the stages of one command share chunks, which is no resuming


def resumable(
    folder: Path,
    job: Job,
    chunks: Sequence[range],
    simulate: Callable[[Sequence[range]], Generator[Tally, None, None]],
) -> Generator[Tally, None, None]:
    """The chunks' tallies in order: first those that were saved, then the rest, saved as they come."""
    path = folder / _journal_name(job, chunks[0].start)
    is_ours = path in _opened
    _opened.add(path)
    with _open_journal(path) as journal:
        saved = 0
        for tally in journal.replay(chunks):
            saved += 1
            yield tally
        if saved and not is_ours:
            announce(
                f"Resuming: {sum(map(len, chunks[:saved])):,} replications were saved by an earlier run."
            )
        if saved < len(chunks):
            with closing(simulate(chunks[saved:])) as tallies:
                for chunk, tally in zip(chunks[saved:], tallies, strict=True):
                    journal.append(chunk, tally)
                    yield tally


class _Journal:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def replay(self, chunks: Sequence[range]) -> Iterator[Tally]:
        """The saved tallies of as many of the first chunks as there are."""
        size = self._file.seek(0, io.SEEK_END)
        sound = self._file.seek(0)
        for chunk in chunks:
            header = self._file.read(_HEADER.size)
            if len(header) < _HEADER.size:
                break
            start, stop, length, checksum = _HEADER.unpack(header)
            body = self._file.read(min(length, size))
            if range(start, stop) != chunk or len(body) != length or zlib.crc32(body) != checksum:
                break
            sound, arrays = self._file.tell(), io.BytesIO(body)
            yield Tally(*(np.load(arrays, allow_pickle=False) for _ in Tally._fields))
        self._file.truncate(sound)

    def append(self, chunk: range, tally: Tally) -> None:
        arrays = io.BytesIO()
        for array in tally:
            np.save(arrays, array, allow_pickle=False)
        body = arrays.getvalue()
        with _disk_errors(self._file.name):
            self._file.write(_HEADER.pack(chunk.start, chunk.stop, len(body), zlib.crc32(body)) + body)
            self._file.flush()


def _journal_name(job: Job, first: int) -> str:
    identity = hashlib.sha256(repr((release(), job.study.fingerprint, job.engine, job.seed, first)).encode())
    for part in _contents(job.policy):
        identity.update(part)
    return identity.hexdigest()[:32] + _SUFFIX


@contextmanager
def _open_journal(path: Path) -> Iterator[_Journal]:
    with _disk_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b")
    try:
        yield _Journal(file)
    finally:
        with suppress(OSError):  # on a full disk, closing fails again on what could not be written
            file.close()


def discard_journals(out: Path) -> None:
    """Once the results are saved, their chunks are of no more use."""
    with suppress(OSError):
        for path in (out / FOLDER).glob(f"*{_SUFFIX}"):
            path.unlink()
        (out / FOLDER).rmdir()


def _contents(value: object) -> Iterator[bytes]:
    """Everything in a policy, as bytes."""
    if is_dataclass(value):
        value = (type(value).__name__, *(getattr(value, field.name) for field in fields(value)))
    if isinstance(value, tuple):
        for entry in value:
            yield from _contents(entry)
    elif isinstance(value, np.ndarray):
        yield repr(value.shape).encode() + value.tobytes()
    else:
        yield repr(value).encode()


@contextmanager
def _disk_errors(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Free some space or choose another --out. The same command then resumes from what was saved."
        raise refusal(path, "", f"finished work cannot be saved: {error.strerror or error}", cure) from None
