"""The order that condition grades have by their names: 9 to 5, A to E, CS1 to CS4, good to poor."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.tables import fold
from wearsim.support.arrays import Ints

_BEST_FIRST = (
    "new, as new, novo, nuevo, neuf, neu",
    "excellent, excelente, otimo, otima",
    "very good, muito bom, muito boa, muy bueno, tres bon, sehr gut",
    "good, bom, boa, bueno, buena, bon, gut",
    "satisfactory, acceptable, adequate, ok, aceitavel, aceptable, befriedigend",
    "fair, average, regular, razoavel, moyen, ausreichend",
    "poor, ruim, malo, mala, mauvais, mangelhaft",
    "bad, mau, schlecht",
    "very poor, very bad, muito ruim, pessimo, pessima, muy malo, tres mauvais, sehr schlecht, serious",
    "critical, critico, critica, critique, kritisch",
    "failed",
)
_LEAST_FIRST = (
    "very low, muito baixo",
    "low, baixo, baixa, bajo, baja",
    "medium, moderate, medio, media",
    "high, alto, alta",
    "very high, muito alto",
)
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
_NUMBERED = re.compile(r"(\D*?) ?(-?\d+(?:[.,]\d+)?)(\D*)")  # 7, CS 2, 3 - Fair


class Grading(NamedTuple):
    places: Ints  # [reading], from 0
    is_best_first: bool  # otherwise the names do not say which end is the best


def natural_order(readings: Sequence[str]) -> Grading | None:
    names = [fold(name) for name in readings]
    letters = tuple("abcdefghij"[: len(names) + 1]) if "a" in names else ()  # but G, F, E may be initials
    for scale in (_BEST_FIRST, _LEAST_FIRST, _ROMAN, letters):
        level = {word: place for place, words in enumerate(scale) for word in words.split(", ")}
        if level.keys() >= set(names):
            return _grading([level[name] for name in names], is_best_first=scale is _BEST_FIRST)
    found = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    if len(found) < len(names):
        return None
    if len({match[1] for match in found}) > 1 and not all(
        match[3] == ")" for match in found
    ):  # as in Good (1)
        return None
    return _grading([float(match[2].replace(",", ".")) for match in found], is_best_first=False)


def _grading(levels: Sequence[float], *, is_best_first: bool) -> Grading | None:
    return Grading(np.argsort(np.argsort(levels)), is_best_first) if len(set(levels)) == len(levels) else None
