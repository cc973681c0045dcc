"""Saving results in place of earlier ones, while keeping whatever the user has put or changed there.

A manifest in the folder holds the hash of each file as it was written. Only a file that still has that hash
is ever deleted. Any other that is in the way moves to a folder `kept-N`.
"""

import hashlib
import json
import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from wearsim.support.errors import InputError, listing, refusal, warn
from wearsim.support.writing import (
    as_bytes,
    check_folder,
    is_among,
    locked,
    refuse_overwriting,
    refuse_replacing,
    replace_files,
    unwritable,
    write_file,
)

RECORDS = ".wearsim"  # in the folder: the manifest, the lock, and files on their way in or out
WHOLE_FOLDER = "."
_MANIFEST_BYTES = 50 * 2**20

Hashes = dict[str, list[str]]  # by file name; a file has two while it is being replaced


def save_results(
    folder: Path,
    files: Mapping[str, str | bytes],
    inputs: Collection[Path] = (),
    *,
    output: str = WHOLE_FOLDER,
    usual: Collection[str] = (),
) -> None:
    """Replace what was last saved as this `output`: the folder as a whole, or the name of a file in it.

    If that cannot be done, the files are saved elsewhere and the error says where. The last of `files` is
    there only while all the others are. `usual` has the patterns of the names that results have: give it if
    the folder holds results, as no manifest may list them.
    """
    contents = {name: as_bytes(content) for name, content in files.items()}
    try:
        _save(folder, contents, inputs, output, usual)
    except InputError as error:
        if not (elsewhere := _save_elsewhere(folder, contents, output)):
            raise
        (fault,) = error.faults
        cure = f"{fault.cure} The new results are saved in {elsewhere}."
        raise InputError([replace(fault, cure=cure)]) from None


def _save(
    folder: Path, files: Mapping[str, bytes], inputs: Collection[Path], output: str, usual: Collection[str]
) -> None:
    check_folder(folder)
    records = folder / RECORDS
    if records.is_symlink():
        raise refusal(records, "", "this is a link, and wearsim needs the name", "Move it away.")
    try:
        records.mkdir(parents=True, exist_ok=True)
        with locked(records / "lock"):
            manifest = _read_manifest(records)
            earlier = manifest[output] if output in manifest else _unlisted(folder, usual, files, inputs)
            for name, content in files.items():
                if output == WHOLE_FOLDER and name not in earlier and _holds_any(folder, inputs):
                    refuse_replacing(folder / name, content)  # beside a study, a plan.csv is the user's
                refuse_overwriting(folder / name, inputs)
            new = {name: [hashlib.sha256(content).hexdigest()] for name, content in files.items()}
            either = {name: earlier.get(name, []) + new.get(name, []) for name in [*reversed(new), *earlier]}
            _write_manifest(records, manifest | {output: either})
            staying = _replace(folder, files, either, inputs)
            with suppress(InputError):  # the manifest that is there covers the new files too
                _write_manifest(records, manifest | {output: staying | new})
    except OSError as error:
        raise unwritable(Path(error.filename or folder), error) from None


def _replace(folder: Path, files: Mapping[str, bytes], ours: Hashes, inputs: Collection[Path]) -> Hashes:
    """Returns the earlier files that stay, because they are inputs."""
    present = [name for name in ours if _is_inside(folder, name)]
    staying = {name: ours[name] for name in present if is_among(folder / name, inputs)}
    leaving = [name for name in present if name not in staying]
    kept = [name for name in leaving if _hash_if_ordinary(folder / name) not in ours[name]]
    kept += _in_place_of_folders(folder, files, inputs)
    home = _unused(folder, "kept")
    places = dict.fromkeys(leaving) | {name: home / name for name in kept}
    for leftover in (folder / RECORDS).glob("saving-*"):  # of a process that died
        shutil.rmtree(leftover, ignore_errors=True)
    try:
        replace_files(folder, files, places, folder / RECORDS / f"saving-{uuid.uuid4().hex[:8]}")
    finally:
        _remove_empty_folders(folder, [*leaving, *(f"{home.name}/{name}" for name in kept)])
    if kept:
        problem = f"{listing(sorted(set(kept)))} may hold work of yours, and had to make way for new results"
        warn(folder, "", problem, f"{'It is' if len(kept) == 1 else 'They are'} kept in {home}.")
    return staying


def _save_elsewhere(folder: Path, files: Mapping[str, bytes], output: str) -> Path | None:
    """In the folder, or else among the temporary files, which may be on another disk."""
    for parent, stem in ((folder, "new"), (None, "wearsim")):
        with suppress(OSError):
            if parent is None:
                elsewhere = Path(tempfile.mkdtemp(prefix=f"{stem}-"))
            else:
                (elsewhere := _unused(parent, stem)).mkdir()
            try:
                _save(elsewhere, files, (), output, ())
                return elsewhere
            except InputError:
                shutil.rmtree(elsewhere)
    return None


def _read_manifest(records: Path) -> dict[str, Hashes]:
    """By output. A damaged one counts as none, and a name that could lead out of the folder is ignored."""
    path = records / "manifest.json"
    with suppress(OSError, ValueError, RecursionError, AttributeError, TypeError, KeyError):
        if path.is_file() and path.stat().st_size <= _MANIFEST_BYTES:
            return {
                output: {name: list(map(str, known)) for name, known in hashes.items() if _is_plain(name)}
                for output, hashes in json.loads(path.read_bytes())["outputs"].items()
            }
    return {}


def _write_manifest(records: Path, outputs: Mapping[str, Hashes]) -> None:
    write_file(records / "manifest.json", json.dumps({"format": 1, "outputs": outputs}, indent=1))


def _is_plain(name: str) -> bool:
    """Whether it only leads down from the folder, and not into the records."""
    path = Path(name)
    return path.as_posix() == name and not path.anchor and not {"..", RECORDS} & set(path.parts)


def _is_inside(folder: Path, name: str) -> bool:
    """Whether a file or a link has that name, with no link on the way to it."""
    path = folder / name
    if not os.path.lexists(path) or stat.S_ISDIR(path.lstat().st_mode):
        return False
    return path.parent.resolve() == (folder.resolve() / name).parent


def _holds_any(folder: Path, paths: Collection[Path]) -> bool:
    return is_among(folder, {path.parent for path in paths})


def _hash_if_ordinary(path: Path) -> str | None:
    """None for a link, and for a file that is unreadable or has been made read-only."""
    mode = path.lstat().st_mode
    if stat.S_ISREG(mode) and mode & stat.S_IWUSR:
        with suppress(OSError), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _unlisted(
    folder: Path, usual: Collection[str], files: Collection[str], inputs: Collection[Path]
) -> Hashes:
    """Earlier results, known only by their names. Beside a study, only those that are in the way count."""
    paths = [path for pattern in usual for path in folder.glob(pattern)]
    beside_study = _holds_any(folder, [path for path in inputs if not is_among(path, paths)])
    names = (path.relative_to(folder).as_posix() for path in paths)
    return {name: [] for name in names if name in files or not beside_study}


def _in_place_of_folders(folder: Path, names: Collection[str], inputs: Collection[Path]) -> Iterator[str]:
    """The files and links that have the name of a folder which the results need."""
    for name in _folders_of(names):
        path = folder / name
        if _is_inside(folder, name):
            if is_among(path, [*inputs, *(parent for each in inputs for parent in each.parents)]):
                raise refusal(path, "", "an input is here, where results would go", "Choose another --out.")
            yield name


def _unused(folder: Path, stem: str) -> Path:
    paths = (folder / f"{stem}-{number}" for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _remove_empty_folders(folder: Path, names: Collection[str]) -> None:
    """Those that the files with these names were in."""
    for name in reversed(_folders_of(names)):
        with suppress(OSError):
            (folder / name).rmdir()


def _folders_of(names: Collection[str]) -> list[str]:
    return sorted({parent.as_posix() for name in names for parent in Path(name).parents[:-1]})
