"""Names as people type them: in any case, with stray spaces, with or without accents."""

import bisect
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import count

import numpy as np

from wearsim.support.arrays import Ints
from wearsim.support.errors import suggest

_ACCENTS = re.compile(r"[\u0300-\u036f]")
_NEIGHBOURS = 200


def fold(name: str) -> str:
    """What is left of a name when case, accents and spacing are set aside."""
    if not name.isascii():
        name = _ACCENTS.sub("", unicodedata.normalize("NFKD", name))
    return " ".join(name.casefold().replace("_", " ").split())


def words_in(text: str) -> list[str]:
    """The runs of letters, folded."""
    return re.findall(r"[^\W\d]+", fold(text))


def header_words(header: str) -> list[str]:
    """As `words_in`, with YearBuilt as two words."""
    return words_in(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))


def first_spellings(names: Iterable[str]) -> dict[str, str]:
    """For each name, the first that folds to the same: 'Good' and 'good ' are one word."""
    first: dict[str, str] = {}
    return {name: first.setdefault(fold(name), name) for name in dict.fromkeys(names)}


def factorize(cells: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct cells in order of appearance, and each cell's place among them."""
    places: dict[str, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
    return list(places), codes


class Names:
    """Known names, to be found by their exact spelling, or by any other that fits only one of them."""

    def __init__(self, known: Iterable[str]) -> None:
        self._known = list(known)
        self._exact = {name: index for index, name in enumerate(self._known)}

    @cached_property
    def _folded(self) -> dict[str, list[int]]:
        folded: dict[str, list[int]] = {}
        for name, index in self._exact.items():
            folded.setdefault(fold(name), []).append(index)
        return folded

    def __len__(self) -> int:
        return len(self._known)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.find(name) is not None

    def find(self, name: str) -> int | None:
        """The name's place among the known ones."""
        if name in self._exact or not name:
            return self._exact.get(name)
        alike = self._folded.get(fold(name), ())
        return alike[0] if len(alike) == 1 else None

    def cure(self, name: str) -> str:
        """What to tell someone whose name was not found."""
        if alike := self._folded.get(fold(name)):
            return f"Spell it exactly: it could be {' or '.join(repr(self._known[i]) for i in alike[:4])}."
        if len(self._known) <= 2 * _NEIGHBOURS:
            return suggest(name, self._known)
        here = bisect.bisect(self._sorted, name.casefold(), key=str.casefold)  # too many to compare with all
        return suggest(name, self._sorted[max(0, here - _NEIGHBOURS) : here + _NEIGHBOURS])

    @cached_property
    def _sorted(self) -> list[str]:
        return sorted(self._known, key=str.casefold)
