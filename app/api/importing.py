"""`import`."""

import tempfile
import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from pathlib import Path

from wearsim.api.arguments import PathLike
from wearsim.results.new_study import Imported
from wearsim.scenarios.importers.draft import Draft
from wearsim.scenarios.importers.equipdb import import_equipdb
from wearsim.scenarios.importers.opendss import import_opendss
from wearsim.scenarios.importers.pomdp import import_pomdp
from wearsim.scenarios.loading import STUDY_FILE, read_study
from wearsim.scenarios.study import Study
from wearsim.support import limits
from wearsim.support.errors import Faults, InputError, InputWarning, refusal, suggest
from wearsim.support.reading import read_bytes
from wearsim.support.writing import refuse_overwriting, write_new_files

_HORIZONS = {"equipdb": 5, "opendss": 1, "pomdp": 10, "bdgd": 3}


def import_study(
    format: str,
    source: PathLike,
    *,
    out: PathLike,
    horizon: int | None = None,
    switching: bool = False,
    temporary_faults: bool = False,
    areas: str | Iterable[str] = (),
    feeders: str | Iterable[str] = (),
) -> Imported:
    """Make a study from another tool's files, and write it into the folder `out`.

    `format` is "equipdb", "opendss", "pomdp" or "bdgd"; their `horizon` is 5, 1, 10 and 3 unless it is given.
    `areas` and `feeders` pick part of a BDGD, by name or code.
    `switching` keeps an OpenDSS feeder's switches and ties, and `temporary_faults` the faults that are not
    permanent. No file that is there already is changed.
    """
    picked = _picked(format, "--area", areas), _picked(format, "--feeder", feeders)
    draft, folder = _draft(format, Path(source), horizon, switching, temporary_faults, picked), Path(out)
    files = draft.files()
    _check_destination(folder, files, draft)
    load_unwritten(files, Path(source))
    write_new_files(folder, files, draft.sources)
    notes = tuple(draft.left_out), tuple(draft.inferred)
    return Imported(read_study(folder), folder / STUDY_FILE, *notes, _sources=tuple(draft.sources))


def _picked(format: str, option: str, names: str | Iterable[str]) -> list[str]:
    picked = [str(name) for name in ([names] if isinstance(names, str | Integral) else names)]
    if picked and format in _HORIZONS.keys() - {"bdgd"}:
        raise refusal("", option, "only a BDGD is read in part", "Leave the option out.")
    return picked


def _draft(
    format: str,
    source: Path,
    horizon: int | None,
    switching: bool,
    temporary_faults: bool,
    picked: tuple[list[str], list[str]],
) -> Draft:
    if format not in _HORIZONS:
        raise refusal("", "FORMAT", f"unknown format '{format}'", suggest(str(format), _HORIZONS))
    if switching and format != "opendss":
        raise refusal("", "--switching", "only an OpenDSS feeder has switches", "Leave the option out.")
    if temporary_faults and format != "opendss":
        raise refusal("", "--temporary-faults", "only an OpenDSS feeder has them", "Leave the option out.")
    horizon = _HORIZONS[format] if horizon is None else horizon
    if not isinstance(horizon, int | Integral) or not 1 <= horizon <= limits.HORIZON:
        cure = f"Give a whole number from 1 to {limits.HORIZON:,}."
        raise refusal("", "--horizon", f"{horizon!r} is not allowed", cure)
    if format == "bdgd":
        from wearsim.scenarios.importers.bdgd import import_bdgd  # imports pandas and SciPy

        return import_bdgd(source, int(horizon), *picked)
    if format == "opendss":
        return import_opendss(source, int(horizon), switching=switching, temporary_faults=temporary_faults)
    return (import_pomdp if format == "pomdp" else import_equipdb)(source, int(horizon))


def _check_destination(folder: Path, files: dict[str, bytes], draft: Draft) -> None:
    """The same import may be made twice, but a file that differs may have been edited."""
    if folder.exists() and not folder.is_dir():
        raise refusal(folder, "", "this is a file, not a folder", "Choose another --out.")
    faults = Faults()
    for name, content in files.items():
        path = folder / name
        refuse_overwriting(path, draft.sources)
        if path.exists() and read_bytes(path, limits.TABLE_BYTES) != content:
            problem = "this file is there already, and differs from what would be written"
            faults.add(path, "", problem, "Choose another --out, or delete it if it is not needed.")
    faults.raise_any()


def load_unwritten(files: dict[str, bytes], source: Path) -> Study:
    """The study that these files would make. Its faults are blamed on their `source`."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        warnings.catch_warnings(action="ignore", category=InputWarning),
    ):
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        try:
            return read_study(Path(scratch))
        except InputError as error:
            blamed = [replace(fault, file=f"{source}, as {Path(fault.file).name}") for fault in error.faults]
            raise InputError(blamed) from None
