"""The column that says whether a unit failed, was found failed, or is still running."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.records.column_contents import header_has
from wearsim.scenarios.tables import Names, Table, fold
from wearsim.scenarios.tables.glossary import in_english
from wearsim.support.arrays import Ints
from wearsim.support.errors import Faults, listing, warn

RUNNING, FAILED, LEFT, INTERVAL = range(4)  # R's codes for them, too


def _words(text: str) -> set[str]:
    return set(text.split(", "))


_FAILED = _words(
    "f, fail, failed, failure, failures, fault, faulty, broken, dead, died, event, uncensored, not censored, "
    "exact, in failure, cm, em, mc, breakdown, emergency, emergencia, unplanned, unscheduled, "
    "reactive, repair"
)
_PLANNED = _words(
    "pm, mp, pdm, planned, scheduled, predictive, inspection, routine, lubrication, calibration, service"
)
_VAGUE = _words("repair, service, mc, mp, lubrication, calibration")  # these tell nothing of other words
_RUNNING = _words(
    "s, c, rc, cens, censor, censored, right censored, susp, suspended, suspension, running, working, ok, "
    "alive, active, survived, survivor, operating, in service, in operation, not failed, no failure, "
    "censura, suspensao, ativo, activo, operational, i.o, r, right, pass, passed, runout, run out, intact"
)
_YES = _words("1, true, yes, y, x, sim, si, ja, oui, verdadeiro, wahr, vrai")
_NO = _words("0, false, no, n, nao, nein, non, falso, falsch, faux")
_LETTER_PAIRS = (("s", "n"), ("t", "f"), ("v", "f"), ("j", "n"), ("o", "n"))  # yes and no; true and false
# Headers under which 1 may mean either: in R it is often a failure.
_EITHER_POLARITY = _words("cens, censor, censoring, censoring indicator, censura")


_KNOWN = (
    dict.fromkeys(_FAILED, FAILED)
    | dict.fromkeys(_RUNNING | _PLANNED, RUNNING)
    | dict.fromkeys(_words("l, lc, left, found failed"), LEFT)
    | dict.fromkeys(_words("i, ic, interval"), INTERVAL)
)
_PREVENTIVE = re.compile(r"prevent(at)?iv|^(pm|planned|scheduled)\b(?! corr)|ly pm$")
_CORRECTIVE = re.compile(r"\bcorrective|^(not |un)(planned|scheduled)")
_SUSPENDED = re.compile(
    r"suspen(ded|s[ao]|sion$)|\bcensor|surviv|still (run|work|in|ok)|\bnot? (fail|fault)|unfailed|end of test"
)
_PHRASES = (
    (re.compile(r"left ?cens"), LEFT),
    (re.compile(r"interval ?cens"), INTERVAL),
    (re.compile(rf"right ?cens|{_PREVENTIVE.pattern}|{_SUSPENDED.pattern}"), RUNNING),
    (_CORRECTIVE, FAILED),
)
_SURPYVAL = {"0": FAILED, "1": RUNNING, "-1": LEFT, "2": INTERVAL}
_SIDES = {FAILED: "failed", LEFT: "found failed", INTERVAL: "failed between the two ages"}
# SAP's kinds of notification and of order, as it is delivered. A firm may have given them other meanings.
_SAP = {"m1": RUNNING, "m2": FAILED, "m3": RUNNING, "pm01": FAILED, "pm02": RUNNING}
MODE = r"\b(modes?|cause|mechanism|defect|reason)\b|(failure|fault) (type|code)"
_PLANNING = r"^(is )?(planned|scheduled|preventive|pm)( work| maintenance)?$"
# Headers under which yes is a failure, and those under which it is none.
_FAILING = r"fail|broke|^(is )?(dead|died|delta)$|\bevent\b|(\bnot |\bun)cens"
_IN_SERVICE = r"^(is |still )?(in service|in operation|operational|operating|working|active|ativo|activo)$"
_CENSORING = (
    rf"^c$|(?<!\bnot )(?<!\bun)cens|susp|surviv|running|alive|\bnot? fail|unfail|failure free|{_PLANNING}"
    f"|{_IN_SERVICE}"
)
_NO_MODE = _words("none, -, n/a, na, 0, nenhum, nenhuma, ninguno, ninguna, aucun, aucune, keine")
# Columns that may say left, suspension or routine, and mean something else.
_NO_FLAG = r"position|posicao|component|priori|\b(side|lado|part|system)\b"
_MOST_WORDS = 200


class Flags(NamedTuple):
    kinds: Ints  # by row
    account: str  # how the column was read
    are_orders: bool  # a row that is no failure is other work, and tells nothing of when watching ended


def _literal(cell: str) -> str:
    word = fold(cell).replace("-", " ").rstrip(".") if cell[1:] and cell[0] != "-" else fold(cell)
    return code[1] if (code := re.fullmatch(r"(-?\d)[.,]0*", word)) else word


def _plain(cell: str) -> str:
    """In English, unless it is a code."""
    word = _literal(cell)
    is_plain = word in _KNOWN or word in _YES | _NO | _NO_MODE or re.search(r"[^a-z' ]", word)
    return word if is_plain else in_english(word)


def _kind(word: str) -> int | None:
    return _KNOWN.get(word, next((kind for phrase, kind in _PHRASES if phrase.search(word)), None))


def _is_planned(word: str) -> bool:
    return word in _PLANNED or bool(_PREVENTIVE.search(word))


def marks_running(table: Table, column: str) -> bool:
    """Whether, by its header, a yes in the column is no failure."""
    return header_has(table, column, _CENSORING)


def _has_sap_kinds(table: Table, column: str) -> bool:
    words = words_of(table, column)
    return words <= _SAP.keys() and len({_SAP[word] for word in words}) > 1


def words_of(table: Table, column: str) -> set[str]:
    """Empty if they are too many to be flags."""
    texts = table.text(column)
    cells = set(texts[: 10 * _MOST_WORDS])  # which is enough to rule out a long column of numbers
    cells = set(texts) if len(cells) <= _MOST_WORDS else cells
    return set(map(_plain, cells)) if len(cells) <= _MOST_WORDS else set()


def holds_flag_words(table: Table, column: str) -> bool:
    words = words_of(table, column) - {""}
    if not words or None in map(_kind, words) or header_has(table, column, _NO_FLAG):
        return False
    if words & _VAGUE and (len(words) == 1 or header_has(table, column, MODE)):
        return False
    is_telling = any(word in _FAILED or len(word) > 2 for word in words - {"left", "right"})
    return is_telling or header_has(table, column, "cens|state|event")


def holds_bound_flags(table: Table, column: str) -> bool:
    words = words_of(table, column)
    return "-1" in words or not {LEFT, INTERVAL}.isdisjoint(map(_kind, words))


def means_nothing(table: Table, column: str) -> bool:
    """As the status of a work order does, which is open or closed."""
    words = words_of(table, column) - {""}
    return not any(_kind(word) is not None or len(word) < 2 or word in _YES | _NO for word in words)


def find_flags(table: Table, columns: Sequence[str], failed: Sequence[str], *, is_dated: bool) -> str | None:
    """The column with flags, by its cells. Where failures `is_dated`, it takes more to overrule that."""

    def has_some(column: str) -> bool:
        words = words_of(table, column)
        if header_has(table, column, _NO_FLAG) or "am" in words:
            return False
        if any(_is_planned(word) or _SUSPENDED.search(word) for word in words - _VAGUE):
            return True
        marks = {"", *_NO_MODE, *_RUNNING} if header_has(table, column, MODE) else {"running", "in service"}
        return not is_dated and not words.isdisjoint(marks) and len(words) > 1

    def has_codes(column: str) -> bool:
        words = words_of(table, column)
        pattern = f"{_PLANNING}|^(failure|breakdown)$" if is_dated else f"{_CENSORING}|{_FAILING}"
        is_past = header_has(table, column, r"prev(?!ent)|prior|mode|code|type")
        are_codes = words <= _SURPYVAL.keys() or words - {""} <= _YES | _NO | set("sjo")
        if header_has(table, column, _IN_SERVICE) and len(words) == 1:  # of the asset, and not of this life
            return False
        return are_codes and header_has(table, column, pattern) and not is_past

    def has_only(column: str) -> bool:
        return holds_flag_words(table, column)

    tests: list[Callable[[str], bool]] = [
        lambda column: has_only(column) and len(words_of(table, column)) > 1,
        has_codes,
        has_some,
        has_only,
        lambda column: _has_sap_kinds(table, column) and header_has(table, column, "type"),
    ]
    if failed:
        tests.insert(0, lambda column: words_of(table, column) >= set(map(_plain, failed)))
    return next(
        (column for test in tests for column in columns if words_of(table, column) and test(column)), None
    )


def read_flags(
    table: Table, column: str, yes_is_failed: bool, failed: Sequence[str], faults: Faults
) -> Flags:
    """`failed` lists the user's own words for a failure."""
    cells = table.text(column)
    plain = {cell: (_literal if failed else _plain)(cell) for cell in dict.fromkeys(cells)}
    words = set(plain.values())
    if failed:
        named = set(map(_literal, failed))
        meaning = {word: (_kind(_plain(word)) or FAILED) if word in named else RUNNING for word in words}
        for word in failed:
            if _literal(word) not in words:
                problem = f"no row has '{word}' under {table.header(column)}"
                faults.add(table.file, "--failed", problem, Names(filter(None, plain)).cure(word))
    else:
        meaning = _codes(table, column, words, yes_is_failed) or _meanings(words, yes_is_failed)
        meaning = _beside_modes(meaning, words) if header_has(table, column, MODE) else meaning
        meaning |= _guesses(table, column, plain, meaning)
    unknown = [cell for cell, word in plain.items() if word not in meaning]
    for cell in unknown[:5]:
        problem = f"'{cell[:40]}' is not known as failed or as running" if cell else "the cell is empty"
        cure = f"Give --failed for each value that means a failure, of: {listing(filter(None, plain))}."
        faults.add(table.file, table.place(cells.index(cell), column), problem, cure)
    kinds = {cell: meaning.get(word, RUNNING) for cell, word in plain.items()}
    are_orders = any(
        _is_planned(_plain(word)) for word in words if meaning.get(word) == RUNNING
    ) or _has_sap_kinds(table, column)
    are_orders |= header_has(table, column, f"{_PLANNING}|^(breakdown|ausfall)$")
    sides = {
        side: listing(sorted(cell or "empty" for cell in plain if kinds[cell] == kind))
        for kind, side in (_SIDES | {RUNNING: "no failure" if are_orders else "still running"}).items()
    }
    account = "; ".join(f"{values} = {side}" for side, values in sides.items() if values)
    return Flags(np.array([kinds[cell] for cell in cells], dtype=np.int64), account, are_orders)


def _codes(table: Table, column: str, words: set[str], yes_is_failed: bool) -> dict[str, int]:
    """SurPyval's or R's, where the numbers or the columns of bounds show which."""
    has_bounds = bool(table.columns.keys() & {"lower", "upper", "start"})
    place, is_censoring = f"column {table.header(column)}", not yes_is_failed
    if _has_sap_kinds(table, column):
        problem = (
            f"as in SAP, only {listing(sorted(w.upper() for w in words if _SAP[w]))} is read as a failure"
        )
        warn(table.file, place, problem, "If that is wrong, give --failed for each code of a failure.")
        return dict(_SAP)
    if words == {"-1", "0"} and not has_bounds and header_has(table, column, "fail"):  # as Access writes yes
        return {"-1": FAILED, "0": RUNNING} if yes_is_failed else {"-1": RUNNING, "0": FAILED}
    if words <= _SURPYVAL.keys() and ("-1" in words or ("2" in words and has_bounds and is_censoring)):
        if words == {"-1", "1"}:
            warn(
                table.file,
                place,
                "-1 is read as found failed, and 1 as still running",
                "If not, give --failed.",
            )
        return dict(_SURPYVAL)
    if has_bounds and "3" in words and words <= set("0123"):
        return {word: int(word) for word in words}
    if has_bounds and "2" in words and words <= _SURPYVAL.keys():
        problem = "0 is read as failed, 1 as still running and 2 as an interval, as in SurPyval"
        warn(table.file, place, problem, "If that is wrong, give --failed for each code of a failure.")
        return dict(_SURPYVAL)
    if is_censoring and "1" in words and fold(table.header(column)) in _EITHER_POLARITY:
        warn(table.file, place, "1 is read as still running", "If 1 marks a failure, give --failed 1.")
    return {}


def _beside_modes(meaning: dict[str, int], words: set[str]) -> dict[str, int]:
    """Here lubrication is a cause; and so is a vehicle's suspension, if another word marks running units."""
    parts = {"suspension", "suspensao"}
    modes = _VAGUE | parts if RUNNING in map(_kind, words - parts - _VAGUE) else _VAGUE
    return {word: kind for word, kind in meaning.items() if word not in modes}


def _guesses(table: Table, column: str, plain: dict[str, str], known: dict[str, int]) -> dict[str, int]:
    """Beside a word for suspensions, the rest are modes of failure. Beside kinds of order, other work."""
    words, is_mode = set(plain.values()), header_has(table, column, MODE)
    guesses = dict.fromkeys(words & {"", *_NO_MODE} - known.keys(), RUNNING) if is_mode else {}
    rest = words - known.keys() - guesses.keys()
    kinds = {known[word] for word in words & known.keys() - _VAGUE if not word.isdecimal()}
    if is_mode or (kinds == {RUNNING} and "" not in rest):
        guesses |= dict.fromkeys(rest, FAILED)
    elif any(map(_is_planned, words)):
        guesses |= dict.fromkeys(rest, RUNNING)
    is_plain = is_mode and RUNNING in kinds and "" not in words and not header_has(table, column, "reason")
    for kind, side in () if is_plain else ((FAILED, "a failure"), (RUNNING, "no failure")):
        if cells := [cell or "an empty cell" for cell, word in plain.items() if guesses.get(word) == kind]:
            cure = "If that is wrong, give --failed for each value that means a failure."
            warn(table.file, f"column {table.header(column)}", f"read as {side}: {listing(cells)}", cure)
    return guesses


def _meanings(words: set[str], yes_is_failed: bool) -> dict[str, int]:
    """Words speak for themselves; yes and no depend on the header."""
    meaning = {word: kind for word in words if (kind := _kind(word)) is not None}
    yes, no = set(_YES), set(_NO)
    for true, false in _LETTER_PAIRS:
        if words - {""} <= {true, false} and not words - {""} <= meaning.keys():
            yes.add(true)
            no.add(false)
    of_yes, of_no = (FAILED, RUNNING) if yes_is_failed else (RUNNING, FAILED)
    meaning |= dict.fromkeys(yes, of_yes) | dict.fromkeys(no, of_no)
    marked = {meaning.get(word) for word in words - {""}}
    if marked in ({FAILED}, {RUNNING}) and words.isdisjoint(no):
        meaning[""] = RUNNING if FAILED in marked else FAILED  # only one side is marked
    return meaning
