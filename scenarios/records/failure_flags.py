"""The column that says whether a unit failed or is still running."""

from collections.abc import Sequence

import numpy as np

from wearsim.scenarios.tables import Names, Table, fold
from wearsim.support.arrays import Bools
from wearsim.support.errors import Faults, listing, warn


def _words(text: str) -> set[str]:
    return set(text.split(", "))


_FAILED = _words(
    "f, fail, failed, failure, failures, fault, faulty, broken, dead, died, event, uncensored, not censored, "
    "exact, falha, falhou, falhado, avaria, avariado, quebrado, queimado, fallo, falla, ausfall, ausgefallen"
)
_RUNNING = _words(
    "s, c, rc, cens, censor, censored, right censored, susp, suspended, suspension, running, working, ok, "
    "alive, active, survived, survivor, operating, in service, in operation, not failed, no failure, "
    "censura, censurado, suspenso, suspensao, ativo, operando, funcionando, em operacao, em servico"
)
_YES = _words("1, true, yes, y, x, sim, si, ja, oui, verdadeiro, wahr, vrai")
_NO = _words("0, false, no, n, nao, nein, non, falso, falsch, faux")
_LETTER_PAIRS = (("s", "n"), ("t", "f"), ("v", "f"))  # sim and não; true and false; verdadeiro and falso
# Headers under which 1 may mean either: in R it is often a failure.
_EITHER_POLARITY = _words("cens, censor, censoring, censoring indicator, censura")


def _plain(cell: str) -> str:
    word = fold(cell).replace("-", " ").rstrip(".") if cell[1:] and cell[0] != "-" else fold(cell)
    return word[0] if word[:2] in ("0.", "1.", "0,", "1,") and not word[2:].strip("0") else word


def holds_flag_words(cells: list[str]) -> bool:
    words = {_plain(cell) for cell in set(cells)} - {""}
    return words <= _FAILED | _RUNNING and any(word in _FAILED or len(word) > 2 for word in words)


def read_flags(
    table: Table, column: str, yes_is_failed: bool, failed: Sequence[str], faults: Faults
) -> tuple[Bools, str]:
    """Which rows failed, and how the column was read. `failed` lists the user's own words for a failure."""
    cells = table.text(column)
    plain = {cell: _plain(cell) for cell in dict.fromkeys(cells)}
    words = set(plain.values())
    if failed:
        meaning = {word: word in map(_plain, failed) for word in words}
        for word in failed:
            if _plain(word) not in words:
                problem = f"no row has '{word}' under {table.header(column)}"
                faults.add(table.file, "--failed", problem, Names(filter(None, plain)).cure(word))
    else:
        meaning = _meanings(words, yes_is_failed)
        if not yes_is_failed and "1" in words and fold(table.header(column)) in _EITHER_POLARITY:
            cure = "If 1 marks a failure, give --failed 1."
            warn(table.file, f"column {table.header(column)}", "1 is read as still running", cure)
    unknown = [cell for cell, word in plain.items() if word not in meaning]
    for cell in unknown[:5]:
        problem = f"'{cell[:40]}' is not known as failed or as running" if cell else "the cell is empty"
        cure = f"Give --failed for each value that means a failure, of: {listing(filter(None, plain))}."
        faults.add(table.file, table.place(cells.index(cell), column), problem, cure)
    is_failed = {cell: meaning.get(word, False) for cell, word in plain.items()}
    sides = {
        side: listing(sorted(cell or "empty" for cell in plain if is_failed[cell] == value))
        for side, value in (("failed", True), ("still running", False))
    }
    account = "; ".join(f"{values} = {side}" for side, values in sides.items() if values)
    return np.array([is_failed[cell] for cell in cells], dtype=bool), account


def _meanings(words: set[str], yes_is_failed: bool) -> dict[str, bool]:
    """Words speak for themselves; yes and no depend on the header."""
    meaning = dict.fromkeys(_FAILED, True) | dict.fromkeys(_RUNNING, False)
    yes, no = set(_YES), set(_NO)
    for true, false in _LETTER_PAIRS:
        if words - {""} <= {true, false} and not words - {""} <= meaning.keys():
            yes.add(true)
            no.add(false)
    meaning |= dict.fromkeys(yes, yes_is_failed) | dict.fromkeys(no, not yes_is_failed)
    marked = {meaning.get(word) for word in words - {""}}
    if len(marked) == 1 and None not in marked and words.isdisjoint(no):
        meaning[""] = not marked.pop()  # only one side is marked
    return meaning
