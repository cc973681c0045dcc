"""The columns of an inspection log: their usual headers, and unused ones that could hold work or failures."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date

from wearsim.scenarios.tables import Layout, Table, fold
from wearsim.scenarios.tables.contents import is_date_by, mostly, number_in, sample, unused_columns
from wearsim.scenarios.tables.names import header_words
from wearsim.support.errors import warn

NOTHING = ("", "-", "?", "na", "n/a", "null")
NO_WORK = (
    "none",
    "nothing",
    "do nothing",
    "no",
    "0",
    "nenhuma",
    "nada",
    "nao",
    "no action",
    "no work",
    "keine",
)
YES = ("yes", "y", "x", "true", "failed", "failure", "sim", "s", "si", "ja", "oui", "verdadeiro")
NO = (*NOTHING, "no", "n", "false", "ok", "nao", "nein", "non", "falso")
CALENDAR = ("year", "quarter", "month", "week", "day", "ano", "trimestre", "mes", "semana", "dia")

_HEADERS = {
    "asset": "asset id, id, unit, unit id, equipment, machine, tag, ativo, equipamento, equipment id, equipo",
    "period": f"periodo, round, step, {', '.join(CALENDAR)}, inspection year, time, tempo",
    "date": "inspection date, inspected, inspected on, timestamp, data, fecha, datum",
    "reading": "observation, condition, result, grade, rating, leitura, condicao, lectura, condition grade, "
    "condition rating, condition score, condition state, condicion, zustand",
    "action": "maintenance, work, intervention, acao, manutencao, intervencao, accion, work done, "
    "work performed, work carried out, action taken, maintenance done, maintenance performed, "
    "maintenance action, treatment, servico executado, servico realizado, acao realizada, "
    "trabajo realizado, mantenimiento, travaux, travaux realises, massnahme",
    "failed": "failure, failures, breakdown, falha, falhou, fallo, broke down, falla, panne, ausfall",
    "type": "asset type, tipo",
    "event": "kind, evento",
    "detail": "value",
    "replication": "",
}
COLUMNS = tuple(_HEADERS)
_WORK = re.compile(
    r"\b(overhaul|re[ms]?plac|repair|repar|renew|refurb|rebuil|rehab|maint|manut|manten|servic|revis|troca"
    r"|substitu|cambio|reforma|wartung|instandsetz|austausch)"
)
_WORK_HEADER = re.compile(r"\b(works?|job|task|activity|done|trabalho|trabajo|arbeit\w*)\b")
_FAILURE_HEADER = re.compile(r"\b(fail|fault|br[eo]a?k|trip|outage|falh|quebr|averia|defe[ic]t|storung)")
_REMARK_HEADER = re.compile(
    r"\b(notes?|comment\w*|remarks?|obs\w*|bemerkung\w*|insp\w+or|techni\w+|by|weather|photos?|method)\b"
)
_NOT_DONE_HEADER = re.compile(r"\b(recom+end\w*|planned|proposed|required|needed|next|due|cost)\b")
_MOST_WORDS, _USUAL_SHARE = 20, 0.6  # of a column of events, in which most rows say that nothing happened


def log_layout(rename: Mapping[str, str]) -> Layout:
    """`rename` gives, by a header of the log, the column that it stands for."""
    aliases = {name: headers.split(", ") for name, headers in _HEADERS.items() if headers}
    cure = 'give --column "Your header={}"'
    return Layout(COLUMNS[:1], COLUMNS[1:], rename, aliases, sheet="log", rename_cure=cure)


def with_dates_found(table: Table, layout: Layout) -> Table:
    """Where no header says when, the only column of dates does."""
    if "date" in table.columns or "period" in table.columns:
        return table
    dated = [
        name
        for name in unused_columns(table, layout)
        if mostly(sample(table, name), lambda cell: is_date_by(cell, date.max, serial=False))
        and not mostly(sample(table, name), number_in)
    ]
    return table.taking(dated[0], "date") if len(dated) == 1 and not _is_not_done(dated[0]) else table


def unread_columns(table: Table, layout: Layout) -> Iterator[tuple[str, str | None]]:
    """Each unused column, and what it could hold that the log lacks: 'action', 'failed' or nothing."""
    for name in unused_columns(table, layout):
        if not _is_not_done(name):
            yield name, next((ours for ours in _could_hold(table, name) if ours not in table.columns), None)


def warn_of_unread(table: Table, column: str, ours: str) -> None:
    assumed = "failures are taken to be unknown" if ours == "failed" else "the work in it does not count"
    cure = f'If it is \'{ours}\', give --column "{column}={ours}"; if not, --column "{column}=label".'
    warn(table.file, table.column_place(column), f"it is not read, so {assumed}", cure)


def _is_not_done(header: str) -> bool:
    return bool(_NOT_DONE_HEADER.search(" ".join(header_words(header))))


def _could_hold(table: Table, column: str) -> tuple[str, ...]:
    header, cells = " ".join(header_words(column)), table.text(column)
    words = [word for word in map(fold, sample(table, column)) if word not in (*NO, *NO_WORK)]
    is_flag = all(word in YES or number_in(word) in (0, 1) for word in words)
    if not words:
        return ()
    if _FAILURE_HEADER.search(header):
        return ("failed",)
    if not is_flag and mostly(words, lambda word: number_in(word) is not None):
        return ()
    is_fixed = len(set(zip(table.text("asset"), cells, strict=True))) == len(set(table.text("asset")))
    if is_fixed and len(set(table.text("asset"))) < len(table) / 2:
        return ()  # it describes the asset, and no event
    if _WORK.search(header) or _WORK_HEADER.search(header) or any(map(_WORK.search, words)):
        return ("action",)
    counts = Counter(cells)
    is_sparse = 1 < len(counts) <= _MOST_WORDS and max(counts.values()) >= _USUAL_SHARE * len(cells)
    if not is_sparse or _REMARK_HEADER.search(header):
        return ()
    return ("failed", "action") if is_flag else ("action",)
