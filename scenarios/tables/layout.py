"""The columns that a table is read for, and how a user's headers are matched to them."""

import difflib
import re
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from wearsim.scenarios.tables.names import fold, words_in
from wearsim.scenarios.tables.units import is_unit, names_use, time_unit

LABEL = "label"  # in `[columns]`: this header is none of ours, whatever it looks like

_IN_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]\W*", re.DOTALL)
_LAST_WORD = re.compile(r"(.+?)(?:[\s_,/]+(?:(?:in|em|en)[\s_]+)?|(?=[%$€£]$))([^\s_,/]+)", re.DOTALL)
_USE_IN_TIME = re.compile(r"(.+?)[\s_]+([^\s_/]+)(?:/|[\s_]per[\s_])([^\s_/]+)", re.DOTALL | re.IGNORECASE)
_SIGN_FIRST = re.compile(r"([$€£])\s+(.+)", re.DOTALL)
_OTHER_WORDS = {"country", "county", "date", "page", "site", "stage", "state", "share", "shade", "usage"}
_RENAMED, _OURS, _ALIAS = range(3)


class Match(NamedTuple):
    """Of several headers for one column, that of the lowest `rank` is taken."""

    name: str
    unit: str
    rank: tuple[int, bool]


@dataclass(frozen=True, eq=False)
class Layout:
    """What a table is read for."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    rename: Mapping[str, str] = field(default_factory=dict)  # the study's `[columns]`
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)  # other headers for ours, best first
    # Tests of a header, for each of ours that no name or alias fits. They count if one column alone passes.
    wordings: Mapping[str, Callable[[str], bool]] = field(default_factory=dict)
    hints: Mapping[str, Sequence[str]] = field(default_factory=dict)  # words that may mean one of ours
    numeric: tuple[str, ...] = ()  # columns that can show each other which mark the decimals follow
    names: Container[str] = ()  # a row with one of these is data, though it look like a total or a note
    positional: tuple[str, ...] = ()  # the columns of a file that has no header
    sheet: str = ""  # the sheet to prefer in a workbook
    warns_of_near_headers: bool = True
    judged_later: Callable[[str], bool] | None = None  # the headers that are left to their contents
    rename_cure: str = 'map yours to it under [columns], as "Your header" = "{}"'

    @cached_property
    def ours(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)

    @cached_property
    def _known(self) -> dict[str, tuple[str, int]]:
        """By a header's `_key`: our name for it, and its rank."""
        ours = {_key(name): name for name in self.ours}
        known = {
            _key(alias): (name, _ALIAS + place)
            for name, aliases in self.aliases.items()
            for place, alias in enumerate(aliases)
        }
        known |= {key: (name, _OURS) for key, name in ours.items()}
        for left, right in self.rename.items():
            if right == LABEL or _key(right) in ours:
                known[_key(left)] = (ours.get(_key(right), LABEL), _RENAMED)
            elif _key(left) in ours:  # written the other way round
                known[_key(right)] = (ours[_key(left)], _RENAMED)
        return known

    def match(self, header: str) -> Match | None:
        """Which of ours a header is, if any."""
        bare, unit = split_unit(header)
        if found := self._known.get(_key(header)):
            return Match(found[0], unit, (found[1], False))
        if unit and (found := self._known.get(_key(bare))):
            return Match(found[0], unit, (found[1], True))
        return None

    def reworded(self, header: str) -> Match | None:
        """Which of ours a header is in other words, or in another language."""
        bare, unit = split_unit(header)
        name = next((name for name, fits in self.wordings.items() if fits(bare) or fits(header)), None)
        return Match(name, unit, (_ALIAS, True)) if name else None

    def resembles(self, header: str) -> str | None:
        """The one of ours that a header is nearly."""
        bare = split_unit(header)[0]
        key, words = _key(bare), set(words_in(bare))
        if key in _OTHER_WORDS or (self.judged_later and self.judged_later(header)):
            return None
        if near := difflib.get_close_matches(key, self._worded, n=1, cutoff=0.75):
            return self._worded[near[0]]
        for our_key, name in self._worded.items():
            one_letter_off = len(key) == len(our_key) == 3 and sum(map(str.__ne__, key, our_key)) == 1
            reworded = set(name.split("_")) <= words or not words.isdisjoint(self.hints.get(name, ()))
            if one_letter_off or sorted(key) == sorted(our_key) or (reworded and name not in self.required):
                return name
        return None

    @cached_property
    def _worded(self) -> dict[str, str]:
        return {_key(name): name for name in self.ours if not name.isdecimal()}


def split_unit(header: str) -> tuple[str, str]:
    """'Age (years)', 'age_years' and 'age in years' all give the name and 'years'."""
    if len(header) < 200:
        if found := _IN_BRACKETS.fullmatch(header):
            return found[1], found[2].strip()
        if (found := _USE_IN_TIME.fullmatch(header)) and names_use(found[2]) and time_unit(found[3]):
            return found[1], f"{found[2]}/{found[3]}"
        if found := _SIGN_FIRST.fullmatch(header):
            return found[2], found[1]
        found = _LAST_WORD.fullmatch(header)
        if found and is_unit(found[2]) and (len(found[2]) > 1 or found[2] in "h%$€£"):
            return found[1], found[2]
    return header, ""


def _key(header: str) -> str:
    """Only letters and digits tell headers apart, and what stands between digits."""
    return re.sub(r"(?<!\d)\W+|\W+(?!\d)", "", fold(header)) or header
