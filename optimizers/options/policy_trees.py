"""Condition-based policies that are nearly the best, which prices alone never bring up.

On the tree of histories, a policy costs the optimum plus its regrets: at each history that it reaches,
what its action costs above the best one. So policies can be listed in order of cost, each being an
earlier one with one more departure from the best action (Lawler's method).
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wearsim.policies.beliefs import first_joint, next_joint
from wearsim.policies.policy import Controller
from wearsim.support.arrays import Bools, Floats, Ints

MOST_HISTORIES = 20_000

Departures = tuple[tuple[int, int], ...]  # (history, action), the earlier histories first


class _Tree(NamedTuple):
    """Histories are numbered period by period. Those that cannot happen are left out."""

    starts: Ints  # [period + 1]: the first history of each
    mass: Floats  # [history, state]: P(history, state), if its actions are taken
    first: Ints  # [reading]: the history, or -1
    child: Ints  # [history, action, failed, reading], or -1; the last period's are all -1


def near_best_trees(
    best: Controller, cost: Floats, margin: float, most: int, horizon: int
) -> Iterator[tuple[Controller, float]]:
    """Up to `most` policies within `margin` of the best, each with a cost below which none is then missing.

    If the whole tree is too large, they depart from `best` only in the early periods, and prove nothing.
    Nor do they if `cost` goes on past the `horizon`.
    """
    tree = _grow(best, min(len(cost), horizon + 1))
    periods = len(tree.starts) - 1
    whole = periods == len(cost) == horizon
    if not whole and (periods < 2 or best.values is None or best.stages is None):
        return
    regret, optimum, exits = _regrets(tree, best, cost, is_whole=whole)
    greedy = regret.argmin(axis=1)
    regret[np.arange(len(regret)), greedy] = np.nan  # taking it is no departure
    waiting: list[tuple[float, Departures]] = [(0.0, ())]
    while waiting and most:
        (total, departures), action, most = heapq.heappop(waiting), greedy.copy(), most - 1
        for history, other in departures:
            action[history] = other
        reached = _reached(tree, action)
        later = np.flatnonzero(reached[: len(regret)])
        later = later[later > departures[-1][0]] if departures else later
        rows, others = np.nonzero(total + regret[later] <= margin)
        totals = total + regret[later[rows], others]
        for place in np.argsort(totals, kind="stable")[: most + 1]:
            departure = int(later[rows[place]]), int(others[place])
            heapq.heappush(waiting, (totals[place], (*departures, departure)))
        next_cost = optimum + (waiting[0][0] if waiting else margin)
        yield _controller(tree, action, reached, best, exits), next_cost if whole else -np.inf


def _grow(best: Controller, horizon: int) -> _Tree:
    chain = best.chain
    joint = first_joint(chain)
    first, levels, children = _numbered(joint.any(axis=-1), 0), [joint[joint.any(axis=-1)]], []
    count = len(levels[0])
    branching = (len(chain.cost), 2, len(chain.readings))
    while len(levels) < horizon and len(levels[-1]) * np.prod(branching) <= 4 * MOST_HISTORIES:
        joint = np.stack([next_joint(chain, levels[-1], action) for action in range(branching[0])], axis=1)
        possible = joint.any(axis=-1)
        if count + possible.sum() > MOST_HISTORIES:
            break
        children.append(_numbered(possible, count))
        levels.append(joint[possible])
        count += len(levels[-1])
    children.append(np.full((len(levels[-1]), *branching), -1))
    return _Tree(np.cumsum([0, *map(len, levels)]), np.concatenate(levels), first, np.concatenate(children))


def _numbered(possible: ArrayLike, first: int) -> Ints:
    return np.where(possible, first + np.cumsum(possible).reshape(np.shape(possible)) - 1, -1)


def _regrets(tree: _Tree, best: Controller, cost: Floats, *, is_whole: bool) -> tuple[Floats, float, Ints]:
    """[history, action], the optimum, and the nodes of `best` that take over from a tree cut short."""
    periods, value, exits = len(tree.starts) - 1, np.zeros(len(tree.mass) + 1), np.zeros(0, dtype=np.int64)
    if not is_whole:
        assert best.values is not None
        assert best.stages is not None
        periods -= 1
        start, end = best.stages[periods : periods + 2]
        onward = tree.mass[tree.starts[periods] :] @ best.values[start:end].T
        value[tree.starts[periods] : -1], exits = onward.min(axis=1), start + onward.argmin(axis=1)
    regret = np.empty((tree.starts[periods], cost.shape[1]))
    for period in reversed(range(periods)):
        level = slice(*tree.starts[period : period + 2])
        by_action = tree.mass[level] @ cost[period].T + value[tree.child[level]].sum(axis=(2, 3))
        value[level] = by_action.min(axis=1)
        regret[level] = by_action - value[level, None]
    return regret, float(value[tree.first].sum()), exits


def _reached(tree: _Tree, action: Ints) -> Bools:
    reached, now = np.zeros(len(tree.mass), dtype=bool), tree.first
    while len(now := now[now >= 0]):
        reached[now] = True
        now = now[now < len(action)]
        now = tree.child[now, action[now]].ravel()
    return reached


def _controller(tree: _Tree, action: Ints, reached: Bools, best: Controller, exits: Ints) -> Controller:
    """The reached histories as nodes, followed by those of `best` if the tree was cut short."""
    own = np.flatnonzero(reached[: len(action)])
    node = np.concatenate([np.cumsum(reached[: len(action)]) - 1, len(own) + exits])
    following = tree.child[own, action[own]]
    stand_in = following.max(axis=(1, 2), keepdims=True)  # for what the chain calls impossible
    successor = node[np.maximum(np.where(following < 0, stand_in, following), 0)]
    first = node[np.where(tree.first < 0, tree.first.max(), tree.first)]
    if not len(exits):
        return Controller(best.chain, first, action[own], successor)
    successor = np.concatenate([successor, best.successor + len(own)])
    return Controller(best.chain, first, np.concatenate([action[own], best.action]), successor)
