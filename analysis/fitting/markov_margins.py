"""How well a log pins each probability down, from the curvature of the likelihood."""

from collections.abc import Iterator

import numpy as np

from wearsim.analysis.fitting.markov_em import Estimate
from wearsim.analysis.fitting.markov_model import Matrices
from wearsim.report import wording
from wearsim.support import progress
from wearsim.support.arrays import Floats
from wearsim.support.errors import listing

Z_95 = 1.959964
STEP = 1e-4  # of a probability, for the numerical derivative
FLATTEST = 1e-7  # of the curvature that there would be if the states were seen
WIDE = 0.15
FEW_FAILURES = 10


def margins_of(estimate: Estimate, counts: Floats) -> Floats:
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


def doubts_about(estimate: Estimate, margins: Matrices) -> Iterator[tuple[str, str]]:
    """Problems and their cures."""
    model, records = estimate.model, estimate.model.records
    if not estimate.converged:
        yield "the fit was still improving when it stopped", "Try fewer --states, or more --restarts."
    fitted = model.unpack(estimate.vector)
    if records.is_ranked and (np.diff(fitted.observation[0] @ records.rank) < -WIDE).any():
        yield "a later state reads better than an earlier one", "Check that --readings has the best first."
    staying = np.diag(fitted.transition[0])
    loose = margins.transition.max(axis=-1) > WIDE
    loose[0] |= np.diag(margins.transition[0]) > (1 - staying) / 2
    wear = [f"the wear from {model.states[state]}" for state in np.flatnonzero(loose[0])]
    blurred = np.flatnonzero(margins.observation[0].max(axis=-1) > WIDE)
    if vague := wear + [f"the readings in {model.states[state]}" for state in blurred]:
        ranking = "" if records.is_ranked else " Check the order of the readings, which --readings can give."
        yield (
            f"the data hardly pin down {listing(vague)}",
            f"Add assets or periods, or try fewer --states.{ranking}",
        )
    for action, name in enumerate(records.actions[1:], start=1):
        inspects = action in records.inspections
        wide = (
            margins.observation[model.sensor[action]].max(axis=-1) > WIDE
            if inspects
            else loose[model.treatment[action]]
        )
        if states := [model.states[state] for state in np.flatnonzero(wide)]:
            effect = f"what '{name}' {'shows' if inspects else 'does'} in {listing(states)}"
            problem = f"the data hardly pin down {effect}"
            yield problem, "Check those rows against what you know of it."
    if 0 < records.failures < FEW_FAILURES:
        problem = f"the chances of failure rest on {wording.count(records.failures, 'failure')}"
        yield problem, "Check them against what you know."
