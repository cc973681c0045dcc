"""`init`."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from wearsim.analysis.fitting.pooling import PooledFits, fit_types
from wearsim.api.arguments import Columns, PathLike, TableLike, as_list, column_pairs, load_table
from wearsim.api.failure_records import check_dates, clear_date
from wearsim.api.importing import load_unwritten
from wearsim.results.drafted import Drafted, fitted_lives
from wearsim.scenarios.importers.draft import Draft
from wearsim.scenarios.importers.register_columns import MEANINGS, any_register
from wearsim.scenarios.importers.register_failures import failures_of
from wearsim.scenarios.importers.register_rows import RegisterRows, read_register_rows
from wearsim.scenarios.importers.register_study import all_mends, columns_read, draft_study, on_own_table
from wearsim.scenarios.importers.register_types import FittedLives
from wearsim.scenarios.loading import STUDY_FILE, read_study
from wearsim.scenarios.records.failure_columns import FailureOptions
from wearsim.scenarios.records.failure_headers import records_layout
from wearsim.scenarios.records.failures import FailureRecords
from wearsim.scenarios.study import Study
from wearsim.scenarios.tables import LABEL
from wearsim.support import limits
from wearsim.support.arrays import Floats
from wearsim.support.errors import Faults, InputError, InputWarning, refusal, suggest, warn
from wearsim.support.reading import read_bytes
from wearsim.support.writing import check_folder, is_among, write_new_files

_OF_RECORDS = ("time", "event", "censored", "entry", "lower", "upper", "failed_on", "ended")
_OPTION = re.compile(rf"--({'|'.join(_OF_RECORDS).replace('_', '-')})\b(?: '([^']+)')?")


def init(
    register: TableLike,
    *,
    out: PathLike,
    failures: TableLike | None = None,
    renewals: bool = False,
    since: date | str | None = None,
    until: date | str | None = None,
    failed: str | Sequence[str] = (),
    columns: Columns = (),
) -> Drafted:
    """Draft a study from an asset register, into the folder `out`. What it assumes is under `[assumed]`.

    With `failures`, work orders or other failure records, it fits a life for each type. They were kept from
    `since` to `until`, `failed` lists the flags that mean a failure, and `renewals` says that each order
    replaces its asset. `columns` names those that are not found by themselves: `{"Plant No": "id"}`.
    """
    folder, faults = Path(out), Faults()
    chosen = _chosen(columns, faults)
    options = FailureOptions(
        columns={role: header for header, role in chosen.items() if role in _OF_RECORDS},
        failed=as_list(failed),
        renewals=renewals,
        since=clear_date(since, "--since", faults),
        until=clear_date(until, "--until", faults),
    )
    if failures is None and (options.columns or options.failed or renewals or since or until):
        faults.add("", "--failures", "it is missing, and other options are about it", "Give the work orders.")
    check_dates(options, faults)
    faults.raise_any()
    check_folder(folder)
    if os.path.lexists(folder / STUDY_FILE):
        raise refusal(folder / STUDY_FILE, "", "a study is there already", "Choose another --out.")

    table, sources = load_table(register, any_register(), "register")
    own = {header: role for header, role in chosen.items() if role not in _OF_RECORDS}
    rows, source = read_register_rows(table, own, date.today()), sources[0] if sources else None
    for doubt in (*rows.guesses, *all_mends(rows)):
        warn(table.file, "", doubt, 'If that is wrong, mend the register, or give --column "Header=meaning".')
    fits = None
    if failures is not None:
        records, more = load_table(failures, records_layout(options.columns, None), "failures")
        sources += more
        with _with_own_options():
            fits = _fit(rows, failures_of(rows, records, options))
    fitted = fitted_lives(fits, rows, is_told=renewals) if fits else None
    mended = f"{source.stem if source else 'register'}-mended.csv"
    draft = draft_study(rows, fitted, folder.resolve().name, mended, sources)
    files = _files(draft, rows, fitted, source)
    if source and is_among(folder / source.name, sources):
        files.pop(source.name, None)
    write_new_files(folder, files, sources)
    used = columns_read(rows, fitted)
    read_as = {"register": {used[role]: meaning for role, meaning in MEANINGS.items() if role in used}}
    read_as |= {"records": fits.records.columns} if fits else {}
    unused = tuple(column for column in rows.table.columns if column not in used.values())
    return Drafted(read_study(folder), folder / STUDY_FILE, unused, fits, _sources=sources, _columns=read_as)


def _chosen(columns: Columns, faults: Faults) -> dict[str, str]:
    chosen, known = column_pairs(columns), [*MEANINGS, *_OF_RECORDS, LABEL]
    for header, role in chosen.items():
        if not header:
            faults.add("", "--column", f"'{role}' has no header", 'Write it like "Your header=id".')
        elif role not in known:
            faults.add("", "--column", f"no column is read as '{role}'", suggest(role, known))
    return chosen


def _fit(rows: RegisterRows, records: FailureRecords) -> PooledFits | None:
    """Records that give no life still leave a study to be drafted."""
    try:
        return fit_types(records, rows.types)
    except InputError as error:
        (fault,) = error.faults
        warn(records.file, "", f"the lives in the study are guesses, as {fault.problem}", fault.cure)
        return None


@contextmanager
def _with_own_options() -> Iterator[None]:
    """The readers of records advise the options of `fit`, such as --time. Here those go after --column."""

    def reworded(text: str) -> str:
        return _OPTION.sub(
            lambda found: f'--column "{found[2] or "HEADER"}={found[1].replace("-", "_")}"', text
        )

    caught = list[warnings.WarningMessage]()
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            yield
    except InputError as error:
        raise InputError([replace(fault, cure=reworded(fault.cure)) for fault in error.faults]) from None
    finally:
        for each in caught:
            warnings.warn(reworded(str(each.message)), each.category, stacklevel=1)


def _files(
    draft: Draft, rows: RegisterRows, fitted: FittedLives | None, source: Path | None
) -> dict[str, bytes]:
    """With the register byte for byte, if a study reads from it what the mended table says."""
    mended = draft.files()
    meant = load_unwritten(mended, Path(rows.table.file))
    if source is None or all_mends(rows) or source.name == STUDY_FILE:
        return mended
    sheet = rows.table.prefix.removeprefix("sheet ").removesuffix(", ")
    exact = {source.name: read_bytes(source, limits.TABLE_BYTES)}
    exact |= on_own_table(draft, rows, fitted, source.name + f"#{sheet}" * bool(sheet)).files()
    with suppress(InputError):
        if _have_same_assets(load_unwritten(exact, source), meant):
            return exact
    return mended


def _have_same_assets(one: Study, other: Study) -> bool:
    def numbers(study: Study) -> list[Floats]:
        return [each for each in vars(study.assets).values() if isinstance(each, np.ndarray)]

    pairs = zip(numbers(one), numbers(other), strict=True)
    return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True) for a, b in pairs)
