"""The grammar of Cassandra's `.pomdp` format: from text to statements and declarations.

Line ends mean nothing in it. Whatever is wrong with a statement is noted, and reading goes on at the next.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from wearsim.support import limits
from wearsim.support.errors import Faults, suggest

MOST = {"states": limits.STATES, "actions": limits.ACTIONS, "observations": limits.READINGS}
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
        raise StatementError(f"{quoted(word)} is not one of the {kind}", cure)


def quoted(word: str) -> str:
    return f"'{word[:40]}...'" if len(word) > 40 else f"'{word}'"


def numbers(words: list[str]) -> list[float]:
    """The words as numbers. A sign may stand apart from its number."""
    if "-" in words or "+" in words:
        words = re.sub(r"(?<!\S)([+-]) ", r"\1", " ".join(words)).split()
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise StatementError(f"{quoted(word)} is not a number", "Give a number such as 0.25 or 1e-3.")
        if abs(float(word)) > limits.MAGNITUDE:
            raise StatementError(f"{quoted(word)} is too large", f"Keep numbers within {limits.MAGNITUDE:g}.")
    return [float(word) for word in words]


def read_statements(text: str, file: str, faults: Faults) -> list[Statement]:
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
            faults.add(file, f"line {lines[start]}", f"no statement starts with {quoted(word)}", cure)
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


def declare(statements: list[Statement], file: str, faults: Faults) -> Declarations:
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
        raise StatementError(
            f"the {kind} are neither counted nor named", "Give their number, or their names."
        )
    names: dict[str, int] = {}
    for word in map(str, range(int(count))) if counted else words:
        if word in names or word in (":", "*"):
            raise StatementError(
                f"{quoted(word)} cannot name another of the {kind}", "Give each its own name."
            )
        names[word] = len(names)
    return names


def _discount(words: list[str]) -> float:
    values = numbers(words)
    if len(values) != 1 or not 1 / limits.MAGNITUDE < values[0] <= 1:
        cure = "Give one number above 0 and at most 1. Where only the first period counts, use --horizon 1."
        raise StatementError(f"the discount is {quoted(' '.join(words))}", cure)
    return values[0]


def _are_rewards(words: list[str]) -> bool:
    if words not in (["reward"], ["rewards"], ["cost"], ["costs"]):
        raise StatementError(f"the values are {quoted(' '.join(words))}", "Say 'reward' or 'cost'.")
    return words[0].startswith("reward")
