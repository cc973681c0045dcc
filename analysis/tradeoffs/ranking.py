"""Five ways to rank candidates by several criteria, a vote among them, and a test of the winner."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearsim.analysis.tradeoffs.ahp import local_priorities
from wearsim.analysis.tradeoffs.electre import kernel_layers, outranking
from wearsim.optimizers.fronts.dominance import covers
from wearsim.scenarios.schema.choice import ChoiceSpec
from wearsim.support.arrays import Bools, Floats, Ints

MAJORITY = "majority"
METHODS = ("weighted-sum", "ahp", "topsis", "promethee", "electre", MAJORITY)
SHAKES = 1000
_DECIMALS = 9  # scores and merits that agree this far are tied


def varies(losses: Floats, tolerance: float = 1e-12) -> Bools:
    """By criterion of [candidate, criterion]: whether it tells any two candidates apart."""
    return np.asarray(np.ptp(losses, axis=0) > tolerance * np.abs(losses).max(axis=0))


def merits_of(losses: Floats) -> Floats:
    """Each criterion scaled from 0 for the worst candidate to 1 for the best."""
    return np.asarray(((losses.max(axis=0) - losses) / np.ptp(losses, axis=0)).round(12))


@dataclass(frozen=True, eq=False)
class DecisionMatrix:
    """Candidates to be ranked. A criterion that has no weight, or is the same for all, takes no part."""

    losses: Floats  # [candidate, criterion]: less is better
    weights: Floats  # [criterion]
    tie_break: Floats  # [candidate]: less is better
    spec: ChoiceSpec
    dominance: Floats | None = None  # [candidate, any losses]: none is put above one that beats it in these

    @cached_property
    def counted(self) -> Bools:
        return varies(self.losses) & (self.weights > 0)

    @cached_property
    def _merits(self) -> Floats:
        return merits_of(self.losses[:, self.counted])

    def scores(self, weights: Floats | None = None) -> dict[str, Floats]:
        """By method: each candidate's score, of which more is better."""
        if not self.counted.any():
            return {method: np.zeros(len(self.losses)) for method in METHODS}
        from pymcdm.methods import PROMETHEE_II, TOPSIS, WSM
        from pymcdm.normalizations import minmax_normalization

        weights = (self.weights if weights is None else weights)[self.counted]
        weights, merits, spec = weights / weights.sum(), self._merits, self.spec
        problem = merits, weights, np.ones(len(weights))
        promethee = PROMETHEE_II("vshape", p=[spec.preference] * len(weights))
        scores = {
            "weighted-sum": WSM(minmax_normalization)(*problem, validation=False),
            "ahp": local_priorities(merits) @ weights,
            "topsis": TOPSIS(minmax_normalization)(*problem, validation=False),
            "promethee": promethee(*problem, validation=False),
            "electre": -kernel_layers(outranking(merits, weights, spec.concordance, spec.discordance)),
        }
        scores = {method: score.astype(float).round(_DECIMALS) for method, score in scores.items()}
        return scores | {MAJORITY: copeland(np.array(list(scores.values())))}

    @cached_property
    def dominated_by(self) -> Bools:
        """[candidate, rival]: the rival is no worse in any loss of `dominance`, and better in some."""
        if self.dominance is None:
            return np.zeros((len(self.losses),) * 2, dtype=bool)
        covered = covers(self.dominance, self.dominance)
        return np.asarray(covered & ~covered.T)

    def order(self, score: Floats) -> Iterator[int]:
        """The candidates from best to worst. Ties go by the extra criterion, and then to the earlier."""
        left = np.lexsort((self.tie_break, -score)).tolist()
        while left:
            yield left.pop(int(self.dominated_by[left][:, left].any(axis=1).argmin()))

    def ranks(self, score: Floats) -> Ints:
        """Each candidate's place, from 1."""
        return np.argsort([*self.order(score)]) + 1

    def shaken_wins(self, seed: int) -> dict[str, Floats]:
        """By method: how often each candidate is first when each weight is moved at random."""
        shake = self.spec.shake
        factors = np.random.default_rng(seed).uniform(1 - shake, 1 + shake, (SHAKES, len(self.weights)))
        wins = {method: np.zeros(len(self.losses)) for method in METHODS}
        for weights in factors * self.weights:
            for method, score in self.scores(weights).items():
                wins[method][next(self.order(score))] += 1
        return {method: count / SHAKES for method, count in wins.items()}


def copeland(scores: Floats) -> Floats:
    """From [method, candidate]: the rivals that more methods put below a candidate, less those above it."""
    votes = np.sign(scores[:, :, None] - scores[:, None, :]).sum(axis=0)
    return np.asarray(np.sign(votes).sum(axis=1))
