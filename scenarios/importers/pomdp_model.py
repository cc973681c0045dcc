"""What the statements of a `.pomdp` file mean: its start, and its T, O and R arrays."""

import math
from dataclasses import dataclass

import numpy as np

from wearsim.scenarios.importers.pomdp_syntax import (
    AXES,
    STARTS,
    Declarations,
    Statement,
    StatementError,
    declare,
    numbers,
    read_statements,
)
from wearsim.scenarios.schema.fields import PROBABILITY_SLACK
from wearsim.support import limits
from wearsim.support.arrays import Floats
from wearsim.support.errors import Faults, refusal

MOST_PROBABILITIES = limits.STUDY_BYTES // 3  # even a zero takes three bytes of the study file
MOST_REWARDS = 50_000_000

_Selection = tuple[int | None, ...]  # None is the wildcard
_Entries = dict[_Selection, Floats | str]


@dataclass(frozen=True, eq=False)
class Pomdp:
    """A file's model. In `values`, an axis on which nothing depends has length one."""

    head: Declarations
    start: Floats
    transition: Floats  # [action, state, next state]
    observation: Floats | None  # [action, next state, observation]; None when the state is seen
    values: Floats  # [action, state, next state, observation]


def parse_pomdp(text: str, file: str) -> Pomdp:
    """Raises `InputError` with all the faults of the first kind that has any: form, meaning, sums."""
    faults = Faults()
    statements = read_statements(text, file, faults)
    head = declare(statements, file, faults) if not faults.plenty else Declarations()
    faults.raise_any()
    actions, states = len(head.names["actions"]), len(head.names["states"])
    readings = len(head.names.get("observations", ()))
    if (cells := actions * states * (states + readings)) > MOST_PROBABILITIES:
        problem = f"its matrices hold {cells:,} probabilities, and the limit is {MOST_PROBABILITIES:,}"
        raise refusal(file, "", problem, "Merge states, or drop actions.")

    start, entries = _interpret(statements, head, file, faults)
    faults.raise_any()
    transition = _filled(entries["T"], (actions, states, states), start)
    observation = _filled(entries["O"], (actions, states, readings), start) if readings else None
    for keyword, matrices in (("T", transition), ("O", observation)):
        if matrices is not None:
            _check_sums(keyword, matrices, head, file, faults)
    faults.raise_any()
    shape = _varying(entries["R"], (actions, states, states, readings or 1), file)
    return Pomdp(head, start, transition, observation, _filled(entries["R"], shape, start))


def _interpret(
    statements: list[Statement], head: Declarations, file: str, faults: Faults
) -> tuple[Floats, dict[str, _Entries]]:
    states = len(head.names["states"])
    start = np.full(states, 1 / states)
    entries: dict[str, _Entries] = {keyword: {} for keyword in AXES}
    for statement in statements:
        try:
            if statement.keyword in STARTS:
                start = _start(statement, head)
            elif statement.keyword in AXES:
                selection, content = _entry(statement, head)
                # An entry wipes out an earlier one for the same cells, so repeats cost no work.
                entries[statement.keyword].pop(selection, None)
                entries[statement.keyword][selection] = content
        except StatementError as error:
            faults.add(file, f"line {statement.line}", *error.args)
            if faults.plenty:
                break
    return start, entries


def _start(statement: Statement, head: Declarations) -> Floats:
    words, names = statement.words, head.names["states"]
    if statement.keyword == "start" and words == ["uniform"]:
        return np.full(len(names), 1 / len(names))
    one_state = len(words) == 1 and (len(names) > 1 or words[0] in (*names, "0"))
    if statement.keyword == "start" and not one_state:
        start = _block(words, (len(names),), probabilities=True)
        if abs(start.sum() - 1) > PROBABILITY_SLACK:
            raise StatementError(f"the start sums to {start.sum():.6g}", "Make it sum to 1.")
        return start
    listed = np.zeros(len(names), dtype=bool)
    for word in words:
        listed[head.select("states", word)] = True
    possible = ~listed if statement.keyword == "start exclude" else listed
    if not possible.any():
        raise StatementError("no state is left to start in", "Leave at least one.")
    return possible / float(possible.sum())


def _entry(statement: Statement, head: Declarations) -> tuple[_Selection, Floats | str]:
    """The cells that a T, O or R statement selects, and the numbers or the shorthand that fills them."""
    _, keyword, selectors, words = statement
    if keyword == "O" and "observations" not in head.names:
        raise StatementError("O needs observations, and none are declared", "Add an 'observations:' line.")
    axes = [axis for axis in AXES[keyword] if axis in head.names]
    if not max(1, len(axes) - 2) <= len(selectors) <= len(axes):
        form = " : ".join(axis.removesuffix("s") for axis in axes)
        problem = f"{keyword} has {len(selectors)} parts before its numbers"
        raise StatementError(problem, f"Write '{keyword}: {form} NUMBER', or leave out the last one or two.")
    selection = tuple(map(head.select, axes, selectors))
    shape = tuple(len(head.names[axis]) for axis in axes[len(selectors) :])
    allowed = {
        "uniform": keyword != "R" and len(shape) > 0,
        "identity": keyword != "R" and len(shape) == 2 and shape[0] == shape[1],
        "reset": keyword == "T" and len(shape) > 0,
    }
    if len(words) == 1 and words[0] in allowed:
        if not allowed[words[0]]:
            raise StatementError(f"'{words[0]}' has no meaning here", "Give the numbers.")
        return selection, words[0]
    block = _block(words, shape, probabilities=keyword != "R")
    return selection, block[..., None] if len(axes) < len(AXES[keyword]) else block


def _block(words: list[str], shape: tuple[int, ...], *, probabilities: bool) -> Floats:
    values = numbers(words)
    if len(values) != math.prod(shape):
        wanted = " rows of ".join(map(str, shape)) or "1"
        raise StatementError(f"the count of numbers is {len(values):,}", f"Give {wanted}.")
    if probabilities and not (min(values) >= 0 and max(values) <= 1 + PROBABILITY_SLACK):
        wrong = min(values) if min(values) < 0 else max(values)
        raise StatementError(f"{wrong:g} is not a probability", "Give a number from 0 to 1.")
    return np.array(values).reshape(shape)


def _varying(entries: _Entries, shape: tuple[int, ...], file: str) -> tuple[int, ...]:
    """The shape that the rewards need. Most files give one for each action and state, and no more."""
    needed = tuple(
        size if any(axis >= len(each) or each[axis] is not None for each in entries) else 1
        for axis, size in enumerate(shape)
    )
    if math.prod(needed) > MOST_REWARDS:
        problem = f"its R lines tell {math.prod(needed):,} cases apart, and the limit is {MOST_REWARDS:,}"
        raise refusal(file, "", problem, "Average them over the observations, and write * for those.")
    return needed


def _filled(entries: _Entries, shape: tuple[int, ...], start: Floats) -> Floats:
    """The array that the entries make, later ones over earlier ones. What none names is zero."""
    array = np.zeros(shape)
    shorthands = {"uniform": np.array(1 / shape[-1]), "identity": np.eye(shape[-1]), "reset": start}
    for selection, content in entries.items():
        cells = tuple(slice(None) if index is None else index for index in selection)
        array[cells] = shorthands[content] if isinstance(content, str) else content
    return array


def _check_sums(keyword: str, matrices: Floats, head: Declarations, file: str, faults: Faults) -> None:
    sums, actions, states = matrices.sum(axis=-1), list(head.names["actions"]), list(head.names["states"])
    for action, state in np.argwhere(abs(sums - 1) > PROBABILITY_SLACK):
        total = sums[action, state]
        problem = f"the probabilities sum to {total:.6g}" if total else "no line gives these probabilities"
        faults.add(file, f"{keyword}: {actions[action]} : {states[state]}", problem, "Make them sum to 1.")
