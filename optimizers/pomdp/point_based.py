"""Point-based dynamic programming, for chains with too many states for a fine lattice.

Each round sweeps the horizon backwards over one set of beliefs. It makes one alpha vector for each, which
is the true cost of a plan, and one lower bound. Then it doubles the set with the beliefs that carry most
of the gap between the two, until the gap closes or the work allowed is used up.
"""

import time
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.pomdp.belief_set import MATRIX_WORK, MOST_PARTS, BeliefSet, Floor
from wearsim.optimizers.pomdp.informed_bound import informed_bound
from wearsim.optimizers.pomdp.stages import (
    MOST_CELLS,
    PomdpSolution,
    Stage,
    link,
    most_nodes,
    tighter,
)
from wearsim.policies.beliefs import alpha_vectors, first_joint
from wearsim.scenarios.asset_types import Chain
from wearsim.support import progress
from wearsim.support.arrays import Floats, Ints

FIRST_WORK = 1.5e10  # multiplications that the first round may take, at worst
LEAST_GROWTH = 1.1  # that is worth another round
MIXINGS = 12  # times in a sweep that a belief's successors are mixed anew
DECIMALS = 12  # beliefs that agree to this many are one


class BackwardPass(NamedTuple):
    """What a pass over the horizon leaves, by period."""

    stages: list[Stage]
    floors: list[Floor]
    hopeful: list[Ints]  # [point]: the action of the least lower bound


def point_based(chain: Chain, stage_cost: Floats, gap: float, work: float, deadline: float) -> PomdpSolution:
    """The best controller and bound for about `work` multiplications. The first round always ends."""
    informed, start = informed_bound(chain, stage_cost, deadline), first_joint(chain)
    capacity, rng = _capacity(chain, len(stage_cost)), np.random.default_rng(0)
    points, left = _first_points(chain, len(stage_cost), capacity), work
    best: PomdpSolution | None = None
    with progress.task("Searching beliefs", work) as advance:
        while True:
            beliefs = BeliefSet(chain, points)
            sweep = _sweep(chain, stage_cost, informed, beliefs, deadline if best else np.inf)
            if sweep is None:
                break
            bound = float(sweep.floors[0].under(start, *beliefs.mix(start, sweep.floors[0])).sum())
            found = PomdpSolution(*link(chain, sweep.stages), bound)
            best, left = tighter(best, found), max(0.0, left - beliefs.work)
            advance(beliefs.work)
            # Work grows with the square of the points, at worst.
            size = int(min(2 * len(points) + 8, len(points) * (left / beliefs.work) ** 0.5, capacity))
            if best.within(gap) or size <= LEAST_GROWTH * len(points) or time.monotonic() > deadline:
                break
            points = _grown(beliefs, sweep, start, size, rng)
            if len(points) == len(beliefs.points):
                break
    assert best is not None
    return best


def _capacity(chain: Chain, horizon: int) -> int:
    """The beliefs that fit in memory, with their successors, their mixtures and their alpha vectors."""
    actions, states, readings = chain.observation.shape
    cells_each = actions * 2 * readings * (states + 2 * min(states, MOST_PARTS))
    return max(1, min(MOST_CELLS // cells_each, most_nodes(chain, horizon)))


def _first_points(chain: Chain, horizon: int, capacity: int) -> Floats:
    """The corners, if they are cheap, and the beliefs of period 1, likeliest first."""
    actions, states, readings = chain.observation.shape
    affordable = int((FIRST_WORK / (horizon * actions * readings * states * MOST_PARTS)) ** 0.5)
    most = min(capacity, max(1, affordable))
    start = first_joint(chain)
    likeliest = np.argsort(-start.sum(axis=1), kind="stable")[: np.count_nonzero(start.any(axis=1))]
    corners = np.eye(states)[: states if 2 * states <= most else 0]
    return _distinct(np.concatenate([corners, start[likeliest]]))[:most]


def _distinct(joint: Floats) -> Floats:
    """The rows as beliefs, each once, in order."""
    beliefs: Floats = joint / joint.sum(axis=1, keepdims=True)
    return beliefs[np.sort(_distinct_rows(beliefs.round(DECIMALS)))]


def _distinct_rows(array: Floats | Ints) -> Ints:
    rows = np.ascontiguousarray(array).view(np.dtype((np.void, array.itemsize * array.shape[1])))
    return np.unique(rows.ravel(), return_index=True)[1]


def _sweep(
    chain: Chain, stage_cost: Floats, informed: Floats, beliefs: BeliefSet, deadline: float
) -> BackwardPass | None:
    horizon, (count, states) = len(stage_cost), beliefs.points.shape
    sweep = BackwardPass([], [], [])
    values, floor = np.zeros((1, states)), beliefs.floor(informed[horizon], np.zeros(count))
    for period in reversed(range(horizon)):
        if time.monotonic() > deadline:
            return None
        # The bounds change shape fastest near the end of the horizon.
        reuse = max(1, min(horizon // MIXINGS, (horizon - period) // 2))
        bounds = beliefs.action_bounds(period, stage_cost[period], informed[period], floor, reuse)
        stage = _backup(chain, stage_cost[period], values, beliefs, bounds)
        values, floor = stage.values, beliefs.floor(informed[period], bounds.min(axis=1))
        sweep.stages.append(stage)
        sweep.floors.append(floor)
        sweep.hopeful.append(bounds.argmin(axis=1))
    return BackwardPass(sweep.stages[::-1], sweep.floors[::-1], sweep.hopeful[::-1])


def _backup(chain: Chain, cost: Floats, following: Floats, beliefs: BeliefSet, bounds: Floats) -> Stage:
    """The best plan at each point. Actions are tried in order of their bounds, while those leave hope."""
    count = len(bounds)
    least, now = np.full(count, np.inf), beliefs.points @ cost.T
    plans = np.zeros((count, 1 + 2 * len(chain.readings)), dtype=np.int64)  # the action, then successors
    for action in np.argsort(bounds, axis=1, kind="stable").T:
        points = np.flatnonzero(bounds[np.arange(count), action] < least)
        if not len(points):
            break
        joint = beliefs.ahead[points, action[points]]
        successor, later = _envelope(following, joint)
        beliefs.spend(joint, len(following) * MATRIX_WORK)
        total = now[points, action[points]] + later.sum(axis=1)
        better = total < least[points]
        points = points[better]
        least[points], plans[points, 0] = total[better], action[points]
        plans[points, 1 : 1 + beliefs.signals] = successor[better]
    plans = plans[_distinct_rows(plans)]
    beliefs.spend(following, following.shape[1] * MATRIX_WORK)
    action, successor = plans[:, 0], plans[:, 1:]
    return Stage(alpha_vectors(chain, cost, following, action, successor), action, successor)


def _envelope(values: Floats, joint: Floats) -> tuple[Ints, Floats]:
    """The best vector at each belief [..., state], and its cost."""
    flat = joint.reshape(-1, joint.shape[-1])
    best = np.zeros(len(flat), dtype=np.int64)
    possible, step = np.flatnonzero(flat.any(axis=1)), max(1, 2**16 // len(values))  # stays in the cache
    for first in range(0, len(possible), step):
        rows = possible[first : first + step]
        best[rows] = (flat[rows] @ values.T).argmin(axis=1)
    shape = joint.shape[:-1]
    return best.reshape(shape), np.einsum("bs,bs->b", flat, values[best]).reshape(shape)


def _grown(
    beliefs: BeliefSet, sweep: BackwardPass, start: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """The points, and after them the successors that carry most of the gap, up to `size` in all."""
    carried = _gap_carried(beliefs, sweep, start).ravel()
    candidates = np.flatnonzero(carried > 0)
    # A little noise keeps a crowd of near twins from taking every place.
    order = np.argsort(-carried[candidates] * rng.uniform(0.5, 1, len(candidates)))
    ahead = beliefs.ahead.reshape(len(carried), -1)
    points = _distinct(np.concatenate([beliefs.points, start[start.any(axis=1)], ahead[candidates[order]]]))
    if len(points) == len(beliefs.points):
        # Where the informed bound is the higher, no mixture leads to the gap. Any successor may then hold it.
        points = _distinct(np.concatenate([points, ahead[ahead.any(axis=1)]]))
    return points[:size]


def _gap_carried(beliefs: BeliefSet, sweep: BackwardPass, start: Floats) -> Floats:
    """For each [point, action, signal]: how often the hopeful actions lead there, times the gap there."""
    carried, count = np.zeros(beliefs.ahead.shape[:3]), len(beliefs.points)
    visits = beliefs.visits(start, *beliefs.mix(start, sweep.floors[0]), np.ones(len(start)))
    for action, stage, floor in zip(sweep.hopeful, sweep.stages[1:], sweep.floors[1:], strict=False):
        pairs = np.arange(count)[visits > 0], action[visits > 0]
        joint, members, weights = beliefs.ahead[pairs], beliefs.members[pairs], beliefs.weights[pairs]
        gap = _envelope(stage.values, joint)[1] - floor.under(joint, members, weights)
        carried[pairs] += visits[pairs[0], None] * gap
        visits = beliefs.visits(joint, members, weights, np.repeat(visits[pairs[0]], beliefs.signals))
    return carried
