"""Which column of a table of failure records is which."""

from collections.abc import Mapping
from dataclasses import replace

from wearsim.scenarios.asset_rows import INSTALLED
from wearsim.scenarios.records.failure_flags import holds_flag_words
from wearsim.scenarios.tables import LABEL, Layout, Names, Table
from wearsim.scenarios.tables.dates import parse_date
from wearsim.scenarios.tables.numbers import parse_number
from wearsim.support.errors import Faults, listing, refusal, warn

Roles = dict[str, str]  # by role: its column in the table

_HEADERS = {  # beside the role's own name; the first is preferred
    "time": (
        "time to failure, ttf, age at failure, failure time, failure age, lifetime, life, age, duration, "
        "times, time in service, operating time, running time, operating hours, running hours, run hours, "
        "hours, days, weeks, months, years, cycles, km, miles, mileage, distance, t, "
        "tempo até a falha, tempo até falha, tempo de vida, tempo, idade, vida, horas, dias, meses, anos"
    ),
    "event": "failed, status, failure, fail, observed, outcome, falha, falhou, evento, situação",
    "censored": (
        "is censored, right censored, suspended, suspension, running, censurado, "
        "censoring indicator, censoring, censor, cens, censura"
    ),
    "count": "counts, quantity, qty, frequency, freq, number of units, n, quantidade, qtd, qtde",
    "entry": "entry age, age at entry, entry time, entry date, left truncation, truncation, entrada",
    "lower": "lower bound, lower age, left, last good, last seen good, interval start, time1, inferior",
    "upper": "upper bound, upper age, right, found failed, interval end, time2, superior",
    "id": (
        "asset, asset id, unit id, unit, system, equipment, equipment id, machine, serial, serial number, "
        "tag, equipamento, ativo, unidade, máquina"
    ),
    "installed": f"{INSTALLED}, start date, in service since, data de início, instalação",
    "failed_on": (
        "failure date, date of failure, date failed, failed date, fail date, failure year, year failed, "
        "data da falha, data de falha, data falha"
    ),
    "ended": (
        "end date, removal date, removed, removed on, retired, last seen, event date, date, "
        "data de retirada, data final, data de fim, data"
    ),
    "start": "início",  # these two are dates or ages, as their cells show
    "stop": "end, fim",
}
_RECORDS = Layout(
    (),
    tuple(_HEADERS),
    aliases={role: headers.split(", ") for role, headers in _HEADERS.items()},
    hints={"count": ("quantity", "qty", "quantidade"), "entry": ("truncated", "truncation")},
    numeric=("time", "entry", "lower", "upper", "start", "stop"),
    positional=("time",),
    sheet="records",
    warns_of_near_headers=False,
)


def option(role: str) -> str:
    return "--" + role.replace("_", "-")


def records_layout(chosen: Mapping[str, str], by: str | None) -> Layout:
    """`chosen` gives, by role, the headers that the user named."""
    rename = {header: role for role, header in chosen.items()}
    if by and (match := _RECORDS.match(by)) and match.name != "id":
        rename.setdefault(by, LABEL)
    return replace(_RECORDS, rename=rename)


def find_column(table: Table, header: str, flag: str) -> str:
    """The column that an option names."""
    headers = Names(table.header(column) for column in table.columns)
    if (index := headers.find(header)) is None:
        raise refusal(table.file, flag, f"there is no column '{header}'", headers.cure(header))
    return list(table.columns)[index]


def assign_roles(table: Table, chosen: Mapping[str, str], group: str | None) -> Roles:
    """Go by the headers first, and then by what the cells hold."""
    _check_chosen(table, chosen)
    roles = {role: role for role in _HEADERS if role in table.columns and any(table.text(role))}
    roles |= {role: role for role in ("upper", "failed_on", *chosen) if role in table.columns}
    if "censored" in chosen or ("event" in roles and "censored" in roles):
        roles.pop("event" if "censored" in chosen else "censored", None)
    spare = [column for column in table.columns if column not in _HEADERS and column != group]
    if "event" in roles and "failed_on" not in roles and _holds_dates(table, roles["event"]):
        roles["failed_on"] = roles.pop("event")
    if not roles.keys() & {"event", "censored"}:
        flags = [column for column in spare if holds_flag_words(table.text(column))]
        roles |= {"event": flags[0]} if flags else {}
    _settle_start_and_stop(table, roles)
    _settle_ages_or_dates(table, roles, chosen, spare)
    for column in set(spare) - set(roles.values()):
        if (role := _RECORDS.resembles(column)) in ("count", "entry") and role not in roles:
            cure = f"If it is the {role}, give {option(role)} '{column}'."
            warn(table.file, f"column {column}", "this column is not used", cure)
    return roles


def _check_chosen(table: Table, chosen: Mapping[str, str]) -> None:
    faults, headers = Faults(), Names(table.headers.values())
    for role, header in chosen.items():
        if role not in table.columns or not Layout((header,)).match(table.header(role)):
            is_taken = list(chosen.values()).count(header) > 1
            problem = f"'{header}' is named by two options" if is_taken else f"there is no column '{header}'"
            faults.add(table.file, option(role), problem, "Keep one." if is_taken else headers.cure(header))
    faults.raise_any()


def _settle_start_and_stop(table: Table, roles: Roles) -> None:
    start, stop = roles.pop("start", None), roles.pop("stop", None)
    is_dated = "installed" in roles or any(_holds_dates(table, column) for column in (start, stop) if column)
    if is_dated:
        meanings = {"installed": start, "ended": stop}
    elif start and stop and not roles.keys() & {"event", "censored", "time", "lower", "upper"}:
        problem = f"{table.header(start)} and {table.header(stop)} may bound the failure, or the observation"
        cure = "Name them by --lower and --upper, or --entry and --time."
        raise refusal(table.file, "header", problem, cure)
    else:
        meanings = {} if roles.keys() & {"time", "lower", "upper"} else {"entry": start, "time": stop}
    for role, column in meanings.items():
        if column:
            roles.setdefault(role, column)


def _settle_ages_or_dates(table: Table, roles: Roles, chosen: Mapping[str, str], spare: list[str]) -> None:
    """Leave the roles of one form only: ages or dates, at a point or between two."""
    bounds = ("lower", "upper")
    if roles.keys() >= set(bounds) and "time" not in chosen:
        is_dated = "installed" in roles and any(_holds_dates(table, roles[bound]) for bound in bounds)
        unused = {"time", "failed_on", "ended"} | (set() if is_dated else {"installed"})
    elif "installed" in roles and roles.keys() & {"failed_on", "ended"} and "time" not in chosen:
        by_age = "time" in roles and not (
            {"failed_on"} & roles.keys() or {"installed", "ended"} & chosen.keys()
        )
        unused = {*bounds, *(("installed", "ended") if by_age else ("time",))}
    else:
        unused = {*bounds, "installed", "ended"}
        numeric = [
            column for column in spare if column not in roles.values() and _holds_numbers(table, column)
        ]
        if "time" not in roles and (len(numeric) != 1 or "installed" in roles):
            problem = f"no column of ages is recognised among {listing(table.headers.values())}"
            cure = "Name it with --time; or dates with --installed and --failed-on; or --lower and --upper."
            raise refusal(table.file, "header", problem, cure)
        roles.setdefault("time", numeric[0] if numeric else "")
    for role in unused:
        roles.pop(role, None)


def _sample(table: Table, column: str) -> list[str]:
    return [cell for cell in table.text(column) if any(map(str.isdigit, cell))][:200]


def _holds_numbers(table: Table, column: str) -> bool:
    cells = _sample(table, column)
    return len(set(cells)) > 1 and sum(map(bool, map(parse_number, cells))) > len(cells) / 2


def _holds_dates(table: Table, column: str) -> bool:
    """A bare number counts only as a year: a spreadsheet's serial number could as well be an age."""
    cells = _sample(table, column)
    dated = [
        cell for cell in cells if parse_date(cell) and (cell[:2] in ("19", "20") or not parse_number(cell))
    ]
    return len(dated) > 0.8 * len(cells)
