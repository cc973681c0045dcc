"""Cassandra's `.pomdp` format: from text to statements, and on to the start and the T, O and R arrays.

Line ends mean nothing in it. Whatever is wrong with a statement is noted, and reading goes on at the next.
"""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.schema.fields import PROBABILITY_SLACK
from wearsim.support import limits
from wearsim.support.arrays import Floats
from wearsim.support.errors import Faults, refusal, suggest

MOST = {"states": limits.STATES, "actions": limits.ACTIONS, "observations": limits.READINGS}
MOST_PROBABILITIES = limits.STUDY_BYTES // 3  # even a zero takes three bytes of the study file
MOST_REWARDS = 50_000_000
AXES = {
    "T": ("actions", "states", "states"),
    "O": ("actions", "states", "observations"),
    "R": ("actions", "states", "states", "observations"),
}
STARTS = ("start", "start include", "start exclude")
KEYWORDS = ("discount", "values", *MOST, *STARTS, *AXES)

_TOKEN = re.compile(r"[:*]|[^\s:*]+")
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_INDEX = re.compile(r"[0-9]{1,18}")

_Selection = tuple[int | None, ...]  # None is the wildcard
_Entries = dict[_Selection, Floats | str]


class Statement(NamedTuple):
    """`T: run : worn 0 0.8 0.2` has the keyword T, the selectors run and worn, and three words."""

    line: int
    keyword: str
    selectors: list[str]
    words: list[str]


class StatementError(Exception):
    """What is wrong with one statement, and the cure."""


@dataclass
class Declarations:
    """The head of the file. `names` has, for each kind of thing, the index of each name."""

    discount: float = 1.0
    rewards: bool = True
    names: dict[str, dict[str, int]] = field(default_factory=dict)

    def select(self, kind: str, word: str) -> int | None:
        """The index that a name or a number stands for; None for `*`."""
        names = self.names[kind]
        if word == "*" or word in names:
            return names.get(word)
        if _INDEX.fullmatch(word) and int(word) < len(names):
            return int(word)
        cure = f"They are numbered from 0 to {len(names) - 1}." if word.isdigit() else suggest(word, names)
        raise StatementError(f"{_quoted(word)} is not one of the {kind}", cure)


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
    statements = _read_statements(text, file, faults)
    head = _declare(statements, file, faults) if not faults.plenty else Declarations()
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


def _quoted(word: str) -> str:
    return f"'{word[:40]}...'" if len(word) > 40 else f"'{word}'"


def _numbers(words: list[str]) -> list[float]:
    """The words as numbers. A sign may stand apart from its number."""
    if "-" in words or "+" in words:
        words = re.sub(r"(?<!\S)([+-]) ", r"\1", " ".join(words)).split()
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise StatementError(f"{_quoted(word)} is not a number", "Give a number such as 0.25 or 1e-3.")
        if abs(float(word)) > limits.MAGNITUDE:
            cure = f"Keep numbers within {limits.MAGNITUDE:g}."
            raise StatementError(f"{_quoted(word)} is too large", cure)
    return [float(word) for word in words]


def _read_statements(text: str, file: str, faults: Faults) -> list[Statement]:
    """Cut the text into statements, each from one `keyword:` to the next."""
    tokens, lines = _tokens(text)
    statements, start = [], 0
    while start < len(tokens) and not faults.plenty:
        at = start + _heading(tokens, start)
        keyword = " ".join(tokens[start : max(at - 1, start)])
        selectors = []
        while keyword in AXES and at < len(tokens) and tokens[at - 1] == ":":
            selectors.append(tokens[at])
            at += 2 if tokens[at + 1 : at + 2] == [":"] else 1
        end = at
        while end < len(tokens) and not _heading(tokens, end):
            end += 1
        if keyword in KEYWORDS:
            statements.append(Statement(lines[start], keyword, selectors, tokens[at:end]))
        else:
            word = keyword or tokens[start]
            cure = suggest(word[:40], [f"{known}:" for known in KEYWORDS])
            faults.add(file, f"line {lines[start]}", f"no statement starts with {_quoted(word)}", cure)
        start = end
    return statements


def _tokens(text: str) -> tuple[list[str], list[int]]:
    """The words outside comments, and the line of each."""
    tokens: list[str] = []
    lines: list[int] = []
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        found = _TOKEN.findall(line.partition("#")[0])
        tokens += found
        lines += [number] * len(found)
    return tokens, lines


def _heading(tokens: list[str], at: int) -> int:
    """How many tokens from here make a statement's heading, its colon included; 0 if they make none."""
    if tokens[at] == "start" and tokens[at + 1 : at + 3] in (["include", ":"], ["exclude", ":"]):
        return 3
    return 2 if at + 1 < len(tokens) and tokens[at + 1] == ":" else 0


def _declare(statements: list[Statement], file: str, faults: Faults) -> Declarations:
    """The declarations, wherever they stand. A file without `observations` is a fully observed MDP."""
    head, seen = Declarations(), set()
    for line, keyword, _, words in statements:
        try:
            if keyword in seen and keyword in MOST:
                raise StatementError(f"the {keyword} are declared twice", "Keep one declaration.")
            seen.add(keyword)
            if keyword in MOST:
                head.names[keyword] = _names(keyword, words)
            elif keyword == "discount":
                head.discount = _discount(words)
            elif keyword == "values":
                head.rewards = _are_rewards(words)
        except StatementError as error:
            faults.add(file, f"line {line}", *error.args)
    for keyword, sample in {"discount": 0.95, "values": "reward", "states": 3, "actions": 2}.items():
        if keyword not in seen:
            faults.add(file, "", f"there is no '{keyword}:' line", f"Add one, such as '{keyword}: {sample}'.")
    return head


def _names(kind: str, words: list[str]) -> dict[str, int]:
    counted = len(words) == 1 and _NUMBER.fullmatch(words[0])
    count = float(words[0]) if counted else len(words)
    if count > MOST[kind]:
        raise StatementError(f"there are {count:,.0f} {kind}, and the limit is {MOST[kind]}", "Merge some.")
    if count < 1 or count != int(count):
        cure = "Give their number, or their names."
        raise StatementError(f"the {kind} are neither counted nor named", cure)
    names: dict[str, int] = {}
    for word in map(str, range(int(count))) if counted else words:
        if word in names or word in (":", "*"):
            cure = "Give each its own name."
            raise StatementError(f"{_quoted(word)} cannot name another of the {kind}", cure)
        names[word] = len(names)
    return names


def _discount(words: list[str]) -> float:
    values = _numbers(words)
    if len(values) != 1 or not 1 / limits.MAGNITUDE < values[0] <= 1:
        cure = "Give one number above 0 and at most 1. Where only the first period counts, use --horizon 1."
        raise StatementError(f"the discount is {_quoted(' '.join(words))}", cure)
    return values[0]


def _are_rewards(words: list[str]) -> bool:
    if words not in (["reward"], ["rewards"], ["cost"], ["costs"]):
        raise StatementError(f"the values are {_quoted(' '.join(words))}", "Say 'reward' or 'cost'.")
    return words[0].startswith("reward")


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
    values = _numbers(words)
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
