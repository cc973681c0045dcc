"""The column that says whether a unit failed, was found failed, or is still running."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.records.column_contents import header_has
from wearsim.scenarios.tables import Names, Table, fold
from wearsim.support.arrays import Ints
from wearsim.support.errors import Faults, listing, warn

RUNNING, FAILED, LEFT, INTERVAL = range(4)  # R's codes for them, too


def _words(text: str) -> set[str]:
    return set(text.split(", "))


_FAILED = _words(
    "f, fail, failed, failure, failures, fault, faulty, broken, dead, died, event, uncensored, not censored, "
    "exact, falha, falhou, falhado, avaria, avariado, quebrado, queimado, fallo, falla, ausfall, "
    "ausgefallen, cm, em, corrective, corrective maintenance, breakdown, emergency, unplanned, "
    "unscheduled, reactive, corretiva, correctivo, emergencia, quebra"
)
_PLANNED = _words(
    "pm, pdm, planned, scheduled, predictive, inspection, routine, planned maintenance, "
    "scheduled maintenance, programada, preditiva, inspecao"
)
_RUNNING = _words(
    "s, c, rc, cens, censor, censored, right censored, susp, suspended, suspension, running, working, ok, "
    "alive, active, survived, survivor, operating, in service, in operation, not failed, no failure, "
    "censura, censurado, suspenso, suspensao, ativo, operando, funcionando, em operacao, em servico, "
    "r, right, pass, passed, runout, run out, intact"
)
_YES = _words("1, true, yes, y, x, sim, si, ja, oui, verdadeiro, wahr, vrai")
_NO = _words("0, false, no, n, nao, nein, non, falso, falsch, faux")
_LETTER_PAIRS = (("s", "n"), ("t", "f"), ("v", "f"))  # sim and não; true and false; verdadeiro and falso
# Headers under which 1 may mean either: in R it is often a failure.
_EITHER_POLARITY = _words("cens, censor, censoring, censoring indicator, censura")


_KNOWN = (
    dict.fromkeys(_FAILED, FAILED)
    | dict.fromkeys(_RUNNING | _PLANNED, RUNNING)
    | dict.fromkeys(_words("l, lc, left, found failed, esquerda"), LEFT)
    | dict.fromkeys(_words("i, ic, interval, intervalo, intervalar"), INTERVAL)
)
_PREVENTIVE = re.compile(r"prevent(at)?iv|^(pm|planned|scheduled)\b")
_SUSPENDED = re.compile(r"suspen(ded|s[ao]|sion$)|\bcensor|surviv|still (run|work|in)|\bnot? fail|unfailed")
_PHRASES = (
    (re.compile(r"left ?cens"), LEFT),
    (re.compile(r"interval ?cens"), INTERVAL),
    (re.compile(rf"right ?cens|{_PREVENTIVE.pattern}|{_SUSPENDED.pattern}"), RUNNING),
)
_SURPYVAL = {"0": FAILED, "1": RUNNING, "-1": LEFT, "2": INTERVAL}
_SIDES = {FAILED: "failed", LEFT: "found failed", INTERVAL: "failed between the two ages"}
MODE = r"\b(modes?|cause|causa|modo|mechanism|defect|reason|motivo)\b|(failure|fault) (type|code)"
CENSORING = r"^c$|cens|susp|surviv|running|alive|not fail"
_NO_MODE = _words("none, -, n/a, na")
# Columns that may say left, suspension or routine, and mean something else.
_NO_FLAG = r"position|posicao|component|priori|\b(side|lado|part|system)\b"
_MOST_WORDS = 200


class Flags(NamedTuple):
    kinds: Ints  # by row
    account: str  # how the column was read
    are_orders: bool  # a row that is no failure is other work, and tells nothing of when watching ended


def _plain(cell: str) -> str:
    word = fold(cell).replace("-", " ").rstrip(".") if cell[1:] and cell[0] != "-" else fold(cell)
    return code[1] if (code := re.fullmatch(r"(-?\d)[.,]0*", word)) else word


def _kind(word: str) -> int | None:
    return _KNOWN.get(word, next((kind for phrase, kind in _PHRASES if phrase.search(word)), None))


def _is_planned(word: str) -> bool:
    return word in _PLANNED or bool(_PREVENTIVE.search(word))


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
        if any(_is_planned(word) or _SUSPENDED.search(word) for word in words):
            return True
        marks = {"", *_NO_MODE, *_RUNNING} if header_has(table, column, MODE) else {"running", "in service"}
        return not is_dated and not words.isdisjoint(marks) and len(words) > 1

    def has_codes(column: str) -> bool:
        words = words_of(table, column)
        is_headed = header_has(table, column, f"{CENSORING}|fail|falh|broke") and not is_dated
        is_past = header_has(table, column, "prev|prior|mode|code|type")
        return (words <= _SURPYVAL.keys() or words <= _YES | _NO) and is_headed and not is_past

    def has_only(column: str) -> bool:
        return holds_flag_words(table, column)

    tests = [
        lambda column: has_only(column) and len(words_of(table, column)) > 1,
        has_codes,
        has_some,
        has_only,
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
    plain = {cell: _plain(cell) for cell in dict.fromkeys(cells)}
    words = set(plain.values())
    if failed:
        named = set(map(_plain, failed))
        meaning = {word: (_kind(word) or FAILED) if word in named else RUNNING for word in words}
        for word in failed:
            if _plain(word) not in words:
                problem = f"no row has '{word}' under {table.header(column)}"
                faults.add(table.file, "--failed", problem, Names(filter(None, plain)).cure(word))
    else:
        meaning = _codes(table, column, words, yes_is_failed) or _meanings(words, yes_is_failed)
        meaning |= _guesses(table, column, plain, meaning)
    unknown = [cell for cell, word in plain.items() if word not in meaning]
    for cell in unknown[:5]:
        problem = f"'{cell[:40]}' is not known as failed or as running" if cell else "the cell is empty"
        cure = f"Give --failed for each value that means a failure, of: {listing(filter(None, plain))}."
        faults.add(table.file, table.place(cells.index(cell), column), problem, cure)
    kinds = {cell: meaning.get(word, RUNNING) for cell, word in plain.items()}
    are_orders = any(map(_is_planned, words))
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


def _guesses(table: Table, column: str, plain: dict[str, str], known: dict[str, int]) -> dict[str, int]:
    """Beside a word for suspensions, the rest are modes of failure. Beside kinds of order, other work."""
    words, is_mode = set(plain.values()), header_has(table, column, MODE)
    guesses = dict.fromkeys(words & {"", *_NO_MODE} - known.keys(), RUNNING) if is_mode else {}
    rest = words - known.keys() - guesses.keys()
    kinds = {known[word] for word in words & known.keys() if not word.isdecimal()}
    if is_mode or (kinds == {RUNNING} and "" not in rest):
        guesses |= dict.fromkeys(rest, FAILED)
    elif any(map(_is_planned, words)):
        guesses |= dict.fromkeys(rest, RUNNING)
    is_plain = (
        is_mode and RUNNING in kinds and "" not in words and not header_has(table, column, "reason|motivo")
    )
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
