"""The columns of an inspection log: their usual headers, and unused ones that could hold work or failures."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date

from wearsim.scenarios.tables import Layout, Names, Table, fold
from wearsim.scenarios.tables.contents import is_date_by, mostly, number_in, sample, unused_columns
from wearsim.scenarios.tables.glossary import saying
from wearsim.scenarios.tables.names import header_words
from wearsim.support.errors import warn

NOTHING = ("", "-", "?", "na", "n/a", "null")
NO_WORK = (
    *("none", "nothing", "do nothing", "no", "0", "no action", "no work", "nil"),
    *(
        "nenhuma",
        "nenhum",
        "nada",
        "nao",
        "ninguna",
        "ninguno",
        "aucun",
        "aucune",
        "neant",
        "non",
        "keine",
        "nein",
    ),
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
    "intervencion, "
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
_ASSET = "(asset|unit|vehicle|bridge|structure|pipe|pump|motor|transformer|pole|section|segment|serial)"
_NUMBER = "(id|no|n|number|code|tag)"
_WORDINGS = {  # for a header in English
    "asset": saying(f"{_ASSET}( {_NUMBER})?|{_NUMBER} (of )?{_ASSET}|facility id|tag"),
    "period": saying("years?|months|(inspection )?year( of inspection)?|age"),
    "reading": saying(
        r"(?!(last|next|prev|target))(\w+ )?(condition|rating|grade)( \w+)?|state|reading|health index"
    ),
    "action": saying(
        r"work|(work|task|action|treatment) (done|performed|applied)|done work|corrective action"
    ),
    "date": saying(
        "(inspection|reading|visit|survey) date|date (of )?(la )?(inspection|reading|visit|survey)"
    ),
}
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
    return Layout(COLUMNS[:1], COLUMNS[1:], rename, aliases, _WORDINGS, sheet="log", rename_cure=cure)


def with_dates_found(table: Table, layout: Layout) -> Table:
    """Where no header says when, the only column of dates does."""
    if "date" in table.columns or ("period" in table.columns and layout.match(table.header("period"))):
        return table
    dated = [
        name
        for name in unused_columns(table, layout)
        if mostly(sample(table, name), lambda cell: is_date_by(cell, date.max, serial=False))
        and not mostly(sample(table, name), number_in)
    ]
    return table.taking(dated[0], "date") if len(dated) == 1 and not _is_not_done(dated[0]) else table


def with_actions_found(table: Table, layout: Layout, actions: Names) -> Table:
    """Where no header says what was done, a column of nothing but a study's `actions` does."""
    for name in () if "action" in table.columns else _spare(table, layout):
        work = [cell for cell in set(table.text(name)) if fold(cell) not in (*NOTHING, *NO_WORK)]
        if work and all(cell in actions and not cell.isdecimal() for cell in work):
            cure = f'If it is not, give --column "{table.header(name)}=label".'
            warn(table.file, table.column_place(name), "it is taken as the work that was done", cure)
            return table.taking(name, "action")
    return table


def unread_columns(table: Table, layout: Layout) -> Iterator[tuple[str, str | None]]:
    """Each unused column, and what it could hold that the log lacks: 'action', 'failed' or nothing."""
    for name in _spare(table, layout):
        yield name, next((ours for ours in _could_hold(table, name) if ours not in table.columns), None)


def _spare(table: Table, layout: Layout) -> list[str]:
    """Of a log with a column for readings, in which those of a list of events go unused."""
    names = [*unused_columns(table, layout), *(name for name in ("event", "detail") if name in table.columns)]
    return [name for name in names if not _is_not_done(table.header(name))]


def warn_of_unread(table: Table, column: str, ours: str) -> None:
    assumed = "failures are taken to be unknown" if ours == "failed" else "the work in it does not count"
    header = table.header(column)
    cure = f'If it is \'{ours}\', give --column "{header}={ours}"; if not, --column "{header}=label".'
    warn(table.file, table.column_place(column), f"it is not read, so {assumed}", cure)


def _is_not_done(header: str) -> bool:
    return bool(_NOT_DONE_HEADER.search(" ".join(header_words(header))))


def _could_hold(table: Table, column: str) -> tuple[str, ...]:
    header, cells = " ".join(header_words(table.header(column))), table.text(column)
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
