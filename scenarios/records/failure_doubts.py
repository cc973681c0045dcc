"""Signs that a log of failures is not what it is taken for. Each gives a warning."""

import numpy as np

from wearsim.scenarios.records.column_contents import header_has
from wearsim.scenarios.records.failure_flags import words_of
from wearsim.scenarios.records.failure_rows import FailureRows
from wearsim.scenarios.records.lifetimes import Lifetimes
from wearsim.scenarios.tables import Dates, Table
from wearsim.scenarios.tables.contents import stand_in_dates, stand_in_year
from wearsim.scenarios.tables.names import factorize
from wearsim.support.arrays import Bools, Ints
from wearsim.support.errors import listing, warn

_CANCELLED = {
    "can",
    "cancel",
    "cancelled",
    "canceled",
    "cancelada",
    "cancelado",
    "annule",
    "storniert",
    "void",
}
_PARTS = r"^(part|component|comp|item|assembly|position)( (name|type|id))?$"
_KIND_OF_WORK = (
    r"^(?!.*(fail|fault|break|damage|cause|pipe|soil)).*\b(type|kind|class|category|activity|pm)\b|^pmnum$"
)


def warn_of_missing_assets(rows: FailureRows) -> None:
    if not rows.register:
        problem = "only units with a failure or a replacement are listed, which makes lives look too short"
        warn(rows.table.file, "", problem, "If others never had one, give the register of all with --assets.")


def warn_of_late_records(rows: FailureRows, failed: Bools, listed: Dates) -> None:
    """Many failures are at ages that older units had passed, with none, before the first of them.

    `listed` are the register's dates of installation.
    """
    failed = failed & ~np.isnat(rows.installed)
    if not rows.is_dated or rows.options.since or rows.roles.keys() & {"entry", "lower"} or failed.sum() < 5:
        return
    dates = np.fmin(rows.dates("failed_on"), rows.dates("ended"))[failed]
    installed = np.append(rows.installed[failed], listed[~np.isnat(listed)])
    quiet = dates.min() - np.sort(installed)[len(installed) // 10]
    if (dates - rows.installed[failed] < quiet).mean() > 0.3:
        problem = f"no failure is recorded before {dates.min().astype('M8[D]')}, when many units were old"
        warn(rows.table.file, "", problem, "If the records begin late, give that date with --since.")


def warn_of_ties(table: Table, events: Lifetimes, place: Ints) -> None:
    failed = np.flatnonzero(events.failed)
    failed = failed[np.lexsort((events.lower[failed], place[failed]))]
    repeats = failed[1:][(np.diff(place[failed]) == 0) & (np.diff(events.lower[failed]) == 0)]
    if len(repeats):
        problem = f"rows like this ({len(repeats):,} in all) repeat a unit and an age, and each is a failure"
        warn(table.file, table.place(repeats.min()), problem, "If they are duplicates, remove them.")


def warn_of_parts(rows: FailureRows) -> None:
    for column in () if rows.options.by else rows.unused:
        if header_has(rows.table, column, _PARTS) and rows.varies(column):
            header = rows.table.header(column)
            problem = "each row is read as replacing the whole unit, whatever this column says"
            warn(rows.table.file, f"column {header}", problem, f"If it names the part, give --by '{header}'.")


def warn_of_other_work(rows: FailureRows, unit: Ints) -> None:
    """Without flags each dated order is a failure, though a column may tell them apart."""
    for column in () if rows.flags or "failed_on" not in rows.roles else rows.unused:
        if header_has(rows.table, column, _KIND_OF_WORK):
            kinds, kind = factorize(rows.table.text(column))
            if len(np.unique(unit * len(kinds) + kind)) > len(np.unique(unit)):  # else it describes the asset
                names = listing(name or "empty" for name in kinds)
                problem = f"every order is read as a failure, whichever of these it is: {names}"
                cure = "If some are other work, give --failed for each value that means a failure."
                warn(rows.table.file, rows.table.column_place(column), problem, cure)


def warn_of_day_zero(rows: FailureRows) -> None:
    found = np.flatnonzero(stand_in_dates(rows.installed))
    for row in found[:1].tolist() if rows.is_dated else ():
        year = stand_in_year(rows.installed[row])
        problem = f"in rows like this ({len(found):,} in all) the age is counted from {year}"
        cure = "If that date of installation stands for an unknown one, remove those assets."
        warn(rows.table.file, rows.table.place(row), problem, cure)


def warn_of_cancelled(rows: FailureRows) -> None:
    for column in rows.unused:
        if header_has(rows.table, column, "stat|situa") and words_of(rows.table, column) & _CANCELLED:
            problem = "cancelled orders are counted like the others"
            warn(rows.table.file, f"column {rows.table.header(column)}", problem, "Remove their rows.")
