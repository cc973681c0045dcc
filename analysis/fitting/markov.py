"""A hidden Markov model fitted to an inspection log, and how well the log pins each probability down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearsim.analysis.fitting.baum_welch import ChainEstimate, estimate
from wearsim.analysis.fitting.markov_model import ChainModel, Matrices
from wearsim.scenarios.records.inspections import InspectionRecords
from wearsim.support import progress
from wearsim.support.arrays import Floats, Ints

MOST_STATES = 12
USUAL_STATES = 5  # the most that are fitted unasked
_STATE_NAMES = {2: ("good", "bad"), 3: ("good", "worn", "bad"), 4: ("good", "fair", "worn", "bad")}
Z_95 = 1.959964
STEP = 1e-4  # of a probability, for the numerical derivative
FLATTEST = 1e-7  # of the curvature that there would be if the states were seen


@dataclass(frozen=True, eq=False)
class FittedChain:
    model: ChainModel
    matrices: Matrices
    margins: Matrices
    order: Ints  # the readings, best first
    log_likelihood: float
    converged: bool

    @property
    def readings(self) -> list[str]:
        return [self.model.records.readings[reading] for reading in self.order]

    @property
    def bic(self) -> float:
        """Of fits to the same log, that with the least is to be preferred."""
        return self.model.parameters * math.log(self.model.records.readings_taken) - 2 * self.log_likelihood


def fit_chain(
    records: InspectionRecords,
    states: Sequence[str] | int | None,
    renews: Sequence[bool],
    *,
    reversible: bool,
    restarts: int,
    seed: int,
) -> FittedChain:
    """`renews` lists what to try after a failure."""
    states = states or min(len(records.readings), USUAL_STATES)
    if isinstance(states, int):
        states = _STATE_NAMES.get(states) or [f"s{number}" for number in range(1, states + 1)]
    tried = renews if records.failures else [False]
    models = [ChainModel(records, tuple(states), reversible, each) for each in tried]
    best = estimate(models, restarts, seed)
    model, counts = best.model, best.model.expect(best.vector, np.arange(records.units))[1]
    margins = model.unpack(_margins(best, counts))
    seen = model.unpack(counts + best.prior).observation.sum(axis=0)
    badness = records.rank if records.is_ranked else np.arange(len(states)) @ seen / seen.sum(axis=0)
    order = np.argsort(badness, kind="stable")
    return FittedChain(model, model.unpack(best.vector), margins, order, best.log_likelihood, best.converged)


def _margins(estimate: ChainEstimate, counts: Floats) -> Floats:
    """Half the width of each probability's 95% interval, given the expected counts at the estimate."""
    model, vector = estimate.model, estimate.vector
    # Each direction raises one probability at the expense of the largest in its row.
    largest = np.lexsort((vector, model.row))[np.cumsum(np.bincount(model.row)) - 1][model.row]
    varied = np.flatnonzero(largest != np.arange(len(vector)))
    directions = np.eye(len(vector))[varied] - np.eye(len(vector))[largest[varied]]
    score, rows = (counts + estimate.prior) / vector, []  # Fisher's identity gives the gradient from counts
    with progress.task("Measuring the precision", len(varied)) as advance:
        for direction, step in zip(directions, STEP * vector[varied], strict=True):
            moved = vector + step * direction
            moved_counts = model.expect(moved, np.arange(model.records.units))[1]
            rows.append(directions @ (score - (moved_counts + estimate.prior) / moved) / step)
            advance(1)
    scale = (directions**2 @ (score / vector)) ** -0.5
    information = scale[:, None] * np.array(rows) * scale
    curvatures, axes = np.linalg.eigh((information + information.T) / 2)
    spread = (directions.T * scale) @ axes / np.sqrt(np.maximum(curvatures, FLATTEST))
    rule_of_three = 3 / (3 + model.row_sums(counts))  # curvature says too little about an event never seen
    margins = np.clip(Z_95 * np.linalg.norm(spread, axis=1), rule_of_three, 1.0)
    return np.where(directions.any(axis=0), margins, 0.0)
