"""The headers under which failure records keep each of their columns."""

from collections.abc import Container, Mapping
from dataclasses import replace

from wearsim.scenarios.asset_headers import says_installed
from wearsim.scenarios.asset_rows import INSTALLED
from wearsim.scenarios.records.column_contents import (
    header_has,
    holds_dates,
    numbers_in,
    sample,
)
from wearsim.scenarios.tables import LABEL, Layout, Table
from wearsim.scenarios.tables.glossary import saying

BOUNDS = ("lower", "upper")
HEADERS = {  # beside the role's own name; the first is preferred
    "time": (
        "time to failure, ttf, age at failure, failure time, failure age, lifetime, life, age, duration, "
        "times, time in service, operating time, running time, operating hours, running hours, run hours, "
        "state end time, time to f or s, odometer, hour meter, meter reading, meter, power on hours, "
        "smart 9 raw, hours, days, weeks, months, years, cycles, km, miles, mileage, distance, t, "
        "tempo até a falha, tempo até falha, tempo de vida, tempo, idade, vida, horas, dias, meses, anos"
    ),
    "event": "failed, breakdown, status, failure, fail, observed, outcome, falha, falhou, evento, situação",
    "censored": (
        "is censored, right censored, suspended, suspension, running, censurado, "
        "censoring indicator, censoring, censor, cens, censura"
    ),
    "count": (
        "counts, quantity, qty, frequency, freq, number of units, number in state, number in group, n, "
        "quantidade, qtd, qtde"
    ),
    "entry": "entry age, age at entry, entry time, entry date, left truncation, truncation, tl, entrada",
    "lower": (
        "lower bound, lower age, left, last good, last seen good, last inspected, interval start, time1, xl, "
        "inferior"
    ),
    "upper": "upper bound, upper age, right, found failed, interval end, time2, xr, superior",
    "id": (
        "asset, asset id, unit id, unit, system, equipment, equipment id, machine, serial, serial number, "
        "assetnum, asset number, asset no, equipment number, equipment no, unit number, unit no, "
        "machine id, system id, vehicle, vehicle id, pipe id, tag, equipamento, ativo, unidade, máquina"
    ),
    "installed": f"{INSTALLED}, start-up date, start date, in service since, data de início, instalação",
    "failed_on": (
        "failure date, date of failure, date failed, failed date, fail date, failure year, year failed, "
        "malfunction start, malfunct. start, breakdown date, break date, report date, reported date, "
        "data da falha, data de falha, data falha"
    ),
    "ended": (
        "end date, removal date, removed, removed on, retired, last seen, event date, replacement date, "
        "date, datetime, timestamp, data de retirada, data final, data de fim, data"
    ),
    # These two are dates or ages, as their cells show.
    "start": "start time, start age, from, início, de, desde, von",
    "stop": "end, end time, end age, stop time, to, fim, até, hasta, bis",
}
_UNIT = "(asset|vehicle|unit|pipe|fleet|drive|disk|device|engine|structure|facility|serial|tag)"
_NUMBER = "(id|no|n|number|code)"
_WORDINGS = {  # for a header in English
    "id": saying(f"(?!(facility|fleet|drive|engine)$){_UNIT}( {_NUMBER})?|{_NUMBER} (of )?{_UNIT}"),
    "count": saying("quantity|frequency|(number|no|quantity) (of )?(units|items)|number (in|no) state"),
    "lower": saying("(t |time |age )?lower( bound)?|bound lower"),
    "upper": saying("(t |time |age )?upper( bound)?|bound upper"),
    "installed": says_installed,
    "failed_on": saying(
        "(date|year|start) (of )?(la )?(failure|break|burst)|(failure|break|burst) (date|year|start)"
    ),
    "ended": saying("date"),
    "start": saying("start"),
    "stop": saying("end"),
}
RECORDS = Layout(
    (),
    tuple(HEADERS),
    aliases={role: headers.split(", ") for role, headers in HEADERS.items()},
    wordings=_WORDINGS,
    hints={"count": ("quantity", "qty", "quantidade"), "entry": ("truncated", "truncation")},
    numeric=("time", "entry", "lower", "upper", "start", "stop"),
    positional=("time",),
    sheet="records",
    warns_of_near_headers=False,
)


def records_layout(chosen: Mapping[str, str], by: str | None) -> Layout:
    """`chosen` gives, by role, the headers that the user named."""
    rename = {header: role for role, header in chosen.items()}
    if by and (match := RECORDS.match(by)) and match.name != "id":
        rename.setdefault(by, LABEL)
    return replace(RECORDS, rename=rename)


def without_misnamed(table: Table, chosen: Container[str] = ()) -> Table:
    """A column that is only worded like one of ours goes back to its own header if its cells disagree."""
    for role in _WORDINGS:
        if (
            role in table.columns
            and role not in chosen
            and (is_reworded(table, role) or _is_mains(table, role))
        ):
            table = table if _fits(table, role) else table.taking(role, table.header(role), table.units[role])
    return table


def is_reworded(table: Table, column: str) -> bool:
    return not RECORDS.match(table.header(column))


def _is_mains(table: Table, column: str) -> bool:
    """A 'frequency' in hertz."""
    return header_has(table, column, "^freq") and set(numbers_in(table, column)) <= {50, 60}


def _fits(table: Table, role: str) -> bool:
    if role == "id":  # and not a kind, as PVC under 'Pipe' is
        cells = table.text(role)
        return bool(sample(table, role)) or len(set(cells)) == len(cells)
    if role == "count":
        return bool(numbers_in(table, role)) and not (table.units[role] or _is_mains(table, role))
    if role in BOUNDS and not table.columns.keys() >= set(BOUNDS):  # alone, it may be any limit
        return False
    is_numeric = role in (*BOUNDS, "start", "stop") or header_has(table, role, "date")
    return holds_dates(table, role) or (is_numeric and max(numbers_in(table, role), default=0) > 1)
