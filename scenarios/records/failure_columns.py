"""Which column of a table of failure records is which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from wearsim.scenarios.records.column_contents import (
    LAST_SOUND,
    METER,
    REMOVAL,
    has_open_ends,
    header_has,
    holds_dates,
    is_headed_as_ages,
    may_hold_ages,
    numbers_in,
    sample,
)
from wearsim.scenarios.records.failure_flags import (
    find_flags,
    holds_bound_flags,
    marks_running,
    means_nothing,
)
from wearsim.scenarios.records.failure_headers import BOUNDS, HEADERS, RECORDS, is_reworded
from wearsim.scenarios.tables import Layout, Names, Table, fold
from wearsim.scenarios.tables.dates import parse_date
from wearsim.support.errors import Faults, listing, refusal, warn

Roles = dict[str, str]  # by role: its column in the table

_DATED = ("failed_on", "ended")
_MOST_GROUPED_ROWS = 50
_NO_COUNT = (
    r"\b(id|order|serial|batch|lot|specimen|sample|cost|size|load|stress|pressure|speed)\b"
    r"|\b(temp|volt|diam|humid)"
)
_BEGUN = r"report|rais|creat|open|abert|(act|actual) start"  # of an order's dates, those nearest the failure
_SINCE_NEW = rf"{METER}|since new|age at|(to|at) fail|(operating|operation|running|run|engine) (hours|time)"
_WORK_TIME = "^((actual|total|work|estimated) )?(duration|time|hours|hrs|days)$"


@dataclass(frozen=True)
class FailureOptions:
    """What the user has said about the records. `columns` gives headers by role."""

    columns: Mapping[str, str] = field(default_factory=dict)
    failed: Sequence[str] = ()
    by: str | None = None
    repairable: bool = False
    renewals: bool = False
    unit: str | None = None
    period: str = "year"
    since: date | None = None
    until: date | None = None


def option(role: str) -> str:
    return "--" + role.replace("_", "-")


def find_column(table: Table, header: str, flag: str) -> str:
    """The column that an option names."""
    headers = Names(table.header(column) for column in table.columns)
    if (index := headers.find(header)) is None:
        raise refusal(table.file, flag, f"there is no column '{header}'", headers.cure(header))
    return list(table.columns)[index]


def find_id(table: Table, register: Table | None) -> str | None:
    """By its header, or else as the column whose cells name the register's rows."""
    if "id" in table.columns or register is None:
        return "id" if "id" in table.columns else None
    listed = {fold(register.header(column)): set(register.text(column)) for column in register.columns}
    listed = {header: cells for header, cells in listed.items() if len(cells) > len(register) / 2}
    merits = {}
    for column in table.columns:
        own = set() if holds_dates(table, column) else set(table.text(column))
        if alike := [header for header, cells in listed.items() if len(own & cells) > len(own) / 2]:
            merits[column] = not numbers_in(table, column), fold(table.header(column)) in alike, len(own)
    best = max(merits, key=merits.__getitem__, default=None)
    if best and not any(merits[best][:2]):  # two numberings overlap by chance
        place = f"column {table.header(best)}"
        warn(
            table.file, place, "this is taken to name the register's assets", "Name the right one with --id."
        )
    return best


def assign_roles(
    table: Table, options: FailureOptions, group: str | None, unit: str | None, *, is_dated_elsewhere: bool
) -> Roles:
    """Go by the headers first, and then by what the cells hold.

    `unit` is the column of ids. Where units are dated elsewhere, a register has their installation.
    """
    chosen = options.columns
    _check_chosen(table, chosen)
    roles = {role: role for role in HEADERS if role in table.columns and any(table.text(role))}
    roles |= {role: role for role in ("upper", "failed_on", *chosen) if role in table.columns}
    roles |= {"id": unit} if unit else {}
    for role in ("event", "time"):
        if role in roles and "failed_on" not in roles and holds_dates(table, role, or_years=role == "event"):
            roles["failed_on"] = roles.pop(role)
    spare = [column for column in table.columns if column not in (*HEADERS, group, unit)]
    _settle_flags(table, roles, options, [*spare, group] if group and not options.renewals else spare)
    _settle_start_and_stop(table, roles)
    _find_bounds(table, roles, spare)
    spare = [column for column in spare if column not in roles.values()]
    has_origin = is_dated_elsewhere or options.renewals
    if _goes_by_date(table, roles, options, spare, has_origin=has_origin):
        if not (options.repairable or options.renewals):
            _find_removal(table, roles, spare)
        unused = {"time"} | _settle_bounds(table, roles, chosen, next((r for r in _DATED if r in roles), ""))
    else:
        _find_ages(table, roles, options, spare)
        unused = {"installed", "ended"} | _settle_bounds(table, roles, chosen, "time")
    roles = {role: column for role, column in roles.items() if role not in unused}
    _warn_of_unused(table, roles, [column for column in spare if column not in roles.values()])
    return roles


def _check_chosen(table: Table, chosen: Mapping[str, str]) -> None:
    faults, headers = Faults(), Names(table.headers.values())
    for role, header in chosen.items():
        if role not in table.columns or not Layout((header,)).match(table.header(role)):
            is_taken = list(chosen.values()).count(header) > 1
            problem = f"'{header}' is named by two options" if is_taken else f"there is no column '{header}'"
            faults.add(table.file, option(role), problem, "Keep one." if is_taken else headers.cure(header))
    faults.raise_any()


def _settle_flags(table: Table, roles: Roles, options: FailureOptions, spare: list[str]) -> None:
    chosen, is_dated = options.columns, "failed_on" in roles
    if "censored" in chosen or ("event" in roles and "censored" in roles):
        roles.pop("event" if "censored" in chosen else "censored", None)
    if "censored" in roles or "event" in chosen or ("event" in roles and not means_nothing(table, "event")):
        return
    own = ["event"] if "event" in roles else []
    if found := find_flags(table, [*own, *spare], options.failed, is_dated=is_dated):
        roles.pop("event", None)
        roles["censored" if marks_running(table, found) else "event"] = found
    elif own and not options.failed and (is_dated or options.renewals):
        problem = "this column is not used, as none of its values is known as failed or as running"
        cure = "If some rows are no failures, give --failed for each value that means one."
        warn(table.file, f"column {table.header(roles.pop('event'))}", problem, cure)


def _settle_start_and_stop(table: Table, roles: Roles) -> None:
    start, stop = roles.pop("start", None), roles.pop("stop", None)
    flags = roles.get("event") or roles.get("censored")
    are_intervals = start and stop and (holds_bound_flags(table, flags) if flags else "count" in roles)
    if "installed" in roles or any(holds_dates(table, column) for column in (start, stop) if column):
        meanings = {"installed": start, "ended": stop}
    elif roles.keys() & {"time", *BOUNDS}:
        meanings = {}
        if start and numbers_in(table, start) and not roles.keys() & {"entry", *BOUNDS}:
            cure = f"If observation began at that age, give --entry '{table.header(start)}'."
            warn(table.file, f"column {table.header(start)}", "this column is not used", cure)
    elif start and stop and (has_open_ends(table, stop) or are_intervals):
        meanings = {"lower": start, "upper": stop}
    elif start and stop and not flags:
        problem = f"{table.header(start)} and {table.header(stop)} may bound the failure, or the observation"
        cure = "Name them by --lower and --upper, or --entry and --time."
        raise refusal(table.file, "header", problem, cure)
    else:
        meanings = {"entry": start, "time": stop}
    for role, column in meanings.items():
        if column:
            roles.setdefault(role, column)


def _find_bounds(table: Table, roles: Roles, spare: list[str]) -> None:
    """Under headers such as 'Hours L' and 'Hours R'."""
    ages = [column for column in spare if is_headed_as_ages(table, column) and numbers_in(table, column)]
    lower, upper = (
        [column for column in ages if header_has(table, column, rf"\b({words})\b")]
        for words in ("l|left|lower|low|from", "r|u|right|upper|high|to")
    )
    if len(lower) == len(upper) == 1 and lower != upper and not roles.keys() & {"time", *BOUNDS}:
        roles |= {"lower": lower[0], "upper": upper[0]}
    numeric = [column for column in spare if numbers_in(table, column) and not holds_dates(table, column)]
    lower, upper = ([c for c in numeric if header_has(table, c, words)] for words in (LAST_SOUND, "failed"))
    if len(lower) == 1 and "lower" not in roles and (len(upper) == 1 or "upper" in roles):
        roles |= {"lower": lower[0], "upper": roles.get("upper") or upper[0]}


def _find_removal(table: Table, roles: Roles, spare: list[str]) -> None:
    """A unit that was taken out without a failure did not run until the records close."""
    removed = [each for each in spare if header_has(table, each, REMOVAL) and holds_dates(table, each)]
    if "failed_on" in roles and len(removed) == 1:
        roles.setdefault("ended", removed[0])


def _goes_by_date(
    table: Table, roles: Roles, options: FailureOptions, spare: list[str], *, has_origin: bool
) -> bool:
    """Whether the records are dates or ages. Dates that no header explains are given their roles here."""
    chosen = options.columns
    if "time" in chosen and "time" in roles:
        return False
    has_origin = has_origin or "installed" in roles
    if roles.keys() >= set(BOUNDS):
        return has_origin and any(holds_dates(table, roles[bound]) for bound in BOUNDS)
    asks_for_dates = bool(chosen.keys() & {"installed", *_DATED})
    has_ages = "time" in roles or any(is_headed_as_ages(table, c) and may_hold_ages(table, c) for c in spare)
    if "time" not in roles and (asks_for_dates or not has_ages or options.until):
        _find_dates(table, roles, spare, has_origin=has_origin)
    if not (roles.keys() & set(_DATED) and (has_origin or "installed" in roles)):
        return False
    if "time" not in roles or asks_for_dates:
        return True
    if options.since or options.until:
        return True
    if options.renewals:
        return not header_has(table, roles["time"], METER)
    dated = [roles[role] for role in ("installed", "failed_on") if role in roles]
    return "failed_on" in roles and not any(is_reworded(table, column) for column in dated)


def _find_dates(table: Table, roles: Roles, spare: list[str], *, has_origin: bool) -> None:
    """Only where there are just as many columns of dates as are missing. The earlier is the installation."""
    missing = ["installed"] * (not has_origin) + ["failed_on"] * (not roles.keys() & set(_DATED))
    dated = [column for column in spare if holds_dates(table, column, or_years="installed" in missing)]
    if missing == ["failed_on"]:
        dated = [column for column in dated if header_has(table, column, _BEGUN)][:1] or dated
    elif len(dated) > len(missing):
        dated = [column for column in dated if not header_has(table, column, REMOVAL)]
    if len(dated) != len(missing):
        return

    def earliest(column: str) -> date:
        return min(moment.read(day_first=True) for moment in map(parse_date, sample(table, column)) if moment)

    for role, column in zip(missing, sorted(dated, key=earliest), strict=True):
        roles[role] = column
        problem = f"this is taken as the date of {'installation' if role == 'installed' else 'failure'}"
        warn(
            table.file, f"column {table.header(column)}", problem, f"Name the right one with {option(role)}."
        )


def _find_ages(table: Table, roles: Roles, options: FailureOptions, spare: list[str]) -> None:
    if "time" in options.columns or roles.keys() >= set(BOUNDS):
        return
    is_doubtful = False
    if "time" not in roles:
        numeric = [
            column for column in spare if column not in roles.values() and may_hold_ages(table, column)
        ]
        headed = [column for column in numeric if is_headed_as_ages(table, column)]
        if len(headed or numeric) != 1 or (not headed and roles.keys() & {"installed", "failed_on"}):
            problem = f"no column of ages is recognised among {listing(table.headers.values())}"
            cure = "Name it with --time; or dates with --installed and --failed-on; or --lower and --upper."
            if options.renewals:
                cure = "Name the date of each replacement with --failed-on, or the meter with --time."
            elif roles.keys() & set(_DATED):
                cure += " For a log without dates of installation, give --assets or --renewals."
                cure += " The register must have those dates."
            raise refusal(table.file, "header", problem, cure)
        roles["time"], is_doubtful = (headed or numeric)[0], not headed
    # In a list of orders, these may be how long the work took.
    are_orders = any(header_has(table, column, r"order|notif|\bwo") for column in table.columns)
    are_orders |= options.repairable and bool(roles.keys() & set(_DATED))
    is_vague = header_has(table, roles["time"], _WORK_TIME)
    others = [column for column in spare if is_vague and column not in roles.values()]
    rivals = [each for each in others if header_has(table, each, _SINCE_NEW) and may_hold_ages(table, each)]
    if is_doubtful or (are_orders and is_vague) or rivals:
        problem = "this is taken as the unit's age" + f", and not {listing(rivals)}" * bool(rivals)
        warn(table.file, table.column_place(roles["time"]), problem, "Name the right column with --time.")


def _settle_bounds(table: Table, roles: Roles, chosen: Mapping[str, str], point: str) -> set[str]:
    """A lone bound has the role `point`, an age or a date, as its other end. Returns the roles left over."""
    given = [bound for bound in BOUNDS if bound in roles]
    if len(given) == 1 and point in roles:
        holds = numbers_in if point == "time" else holds_dates
        if holds(table, roles[given[0]]) and point != "ended":
            roles["upper" if given == ["lower"] else "lower"] = roles[point]
            return {"time", *_DATED}
    if len(given) == 2 and ("time" not in chosen or chosen.keys() & set(BOUNDS)):
        return {"time", *_DATED}
    return set(BOUNDS)


def _may_hold_counts(table: Table, column: str, *, alone: bool) -> bool:
    """A grouped table is short, and has little else beside its counts. They differ, and follow no order."""
    if header_has(table, column, r"^(number|no|count|n) (of|in)\b|^units$"):
        return True
    numbers = numbers_in(table, column) if alone and len(table) <= _MOST_GROUPED_ROWS else []
    are_whole = all(number >= 0 and number.is_integer() for number in numbers)
    vary = 2 * len(set(numbers)) > len(table) and numbers not in (sorted(numbers), sorted(numbers)[::-1])
    is_numbering = len(table) > 4 and sorted(numbers) == list(range(1, len(table) + 1))
    is_other = is_headed_as_ages(table, column) or table.units.get(column) or holds_dates(table, column)
    return are_whole and vary and not (is_numbering or is_other or header_has(table, column, _NO_COUNT))


def _warn_of_unused(table: Table, roles: Roles, unused: list[str]) -> None:
    for column in unused:
        role = near if (near := RECORDS.resembles(column)) in ("count", "entry") else None
        if "id" not in roles and _may_hold_counts(table, column, alone=len(unused) == 1):
            role = "count"
        elif header_has(table, column, r"\bentry\b|age at (start|first)"):
            role = "entry"
        elif "time" in roles and header_has(table, column, LAST_SOUND) and numbers_in(table, column):
            role = "lower"
        if role and role not in roles:
            cure = f"If it is the {role}{' bound' * (role == 'lower')}, give {option(role)} '{column}'."
            warn(table.file, f"column {column}", "this column is not used", cure)
