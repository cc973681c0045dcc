"""The work list: what a policy does with each asset now, and what that and skipping it would cost.

Costs are expected total costs in the study's money, discounted to the present period. They are not the
optimiser's alpha values, which also hold the prices of the limits.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.advice.observations import Beliefs, Observations
from wearsim.policies.beliefs import alpha_vectors, next_joint
from wearsim.policies.closed_forms.forever.values import values_by_belief
from wearsim.policies.closed_forms.markov import end_beliefs, stage_ledgers
from wearsim.policies.closed_forms.plans import batches
from wearsim.policies.policy import (
    PLANNED,
    AgeTrigger,
    BeliefTrigger,
    ByAge,
    Controller,
    JointController,
    Policy,
)
from wearsim.policies.thresholds import follows_thresholds
from wearsim.scenarios.asset_types import AssetType, Chain
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.metrics import COLUMNS, LIFECYCLE, METRICS, Column
from wearsim.scenarios.records.histories import FAILED, NOT_RECORDED
from wearsim.scenarios.records.inspection_log import BLANK
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Bools, Floats, Ints, distinct_rows
from wearsim.support.errors import refusal, warn

_BATCH_NUMBERS = 4_000_000
_total_cost = METRICS[LIFECYCLE].by_period  # with what follows the horizon, if the study counts that


@dataclass(frozen=True)
class AssetAdvice:
    """Costs are expected values, discounted to the present period. They are the asset's own.

    A `belief` rule leaves two of them None, and so does a policy for a whole group.
    """

    asset: str
    type: str
    action: str
    is_work: bool  # False for the first action, and for one that was decided once and is only in force
    work_cost: float
    cost_to_go: float | None  # the asset's total cost from this period on
    cost_of_skipping: float | None  # added to that if the work is not done in this period
    failures_if_left: float  # expected in this period if the work is not done
    belief: dict[str, float] | None = None  # None for an asset that follows a plan and has no states
    last_reading: str | None = None
    last_read_in: int | None = None  # a period


class _Decisions(NamedTuple):
    """One entry for each of `assets`."""

    assets: Ints
    action: Ints
    is_work: Bools  # something other than the first action is to be carried out now
    work_cost: Floats
    cost_to_go: Floats  # NaN under a `belief` rule, which has no closed form
    cost_of_skipping: Floats  # added if the work is not done, and the policy carries on next period
    failures_if_left: Floats  # expected in this period under the first action


def work_list(study: Study, policy: Policy, observed: Observations) -> tuple[AssetAdvice, ...]:
    seen = {
        asset: known for each in observed.tracked for asset, known in _seen(each, observed.period).items()
    }
    columns, rows = [column.tolist() for column in _decide(study, policy, observed)], []
    for asset, action, is_work, work_cost, to_go, skipping, failures in zip(*columns, strict=True):
        kind = study.type_of(asset)
        names = (study.assets.ids[asset], kind.name, kind.actions[action].name)
        costs = (work_cost, _if_known(to_go), _if_known(skipping))
        rows.append(AssetAdvice(*names, is_work, *costs, failures, **seen.get(asset, {})))
    return tuple(rows)


def _if_known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _seen(tracked: Beliefs, period: int) -> dict[int, dict[str, Any]]:
    """By asset: the fields that come from its history."""
    chain, (starts, reading, *_) = tracked.kind.chain, tracked.histories
    assert chain is not None
    latest = np.maximum.reduceat(np.where(reading != BLANK, np.arange(len(reading)), BLANK), starts[:-1])
    columns = (tracked.assets, tracked.belief, latest, period - (starts[1:] - 1 - latest))
    return {
        asset: {"belief": dict(zip(chain.states, belief, strict=True))}
        | ({"last_reading": chain.readings[reading[step]], "last_read_in": when} if step != BLANK else {})
        for asset, belief, step, when in zip(*(column.tolist() for column in columns), strict=True)
    }


def _decide(study: Study, policy: Policy, observed: Observations) -> _Decisions:
    """Most urgent first: work by the cost of skipping it, then everything by its risk if left alone."""
    now, types = observed.period - 1, study.assets.type_index[observed.assets]
    by_age = follows_thresholds(policy)
    parts = [part for tracked in observed.tracked for part in _by_condition(study, policy, tracked, now)]
    parts += _by_joint_belief(study, policy, observed)
    if study.groups and (study.groups.of_asset[observed.assets] != NONE).any():
        problem = "the work list's costs are each asset's own, without its groups' hours down and set-ups"
        cure = "Do not drop a job because skipping it looks cheap there: the policy counts those too."
        warn(study.origin.file, "groups", problem, cure)
    for index in np.unique(types).tolist():
        kind, assets = study.types[index], observed.assets[types == index]
        if not kind.chain and len(others := assets[~by_age[assets]]):
            parts += _by_plan(study, policy, kind, others, now)
        if by_age[assets].any():
            parts += _by_age(study, policy, kind, assets[by_age[assets]], observed)
    found = _Decisions(*map(np.concatenate, zip(*parts, strict=True)))
    worst_first = (-found.failures_if_left, -np.nan_to_num(found.cost_of_skipping), ~found.is_work)
    order = np.lexsort((found.assets, -np.nan_to_num(found.cost_to_go), *worst_first))
    return _Decisions(*(column[order] for column in found))  # type: ignore[arg-type]


def _by_plan(study: Study, policy: Policy, kind: AssetType, assets: Ints, now: int) -> Iterator[_Decisions]:
    """Assets without readings are taken to have followed their plan so far."""
    discount = study.discount[: study.horizon - now]
    for batch in batches(study, kind, assets, max(1, _BATCH_NUMBERS // (COLUMNS * study.horizon))):
        plan = _plan(study, policy, kind, batch.assets, now)
        is_work = (plan[:, now] != 0) & (now == 0 or not kind.decides_once)
        skipping = plan.copy()
        skipping[is_work, now : None if kind.decides_once else now + 1] = 0
        ledgers, skipped = batch.ledgers(plan)[:, now:], batch.ledgers(skipping)[:, now:]
        yield _Decisions(
            batch.assets,
            plan[:, now].astype(np.int64),
            is_work,
            ledgers[:, 0, Column.PREVENTIVE],
            _total_cost(ledgers) @ discount,
            _total_cost(skipped - ledgers) @ discount,
            skipped[:, 0, Column.FAILURES],
        )


def _by_age(
    study: Study, policy: Policy, kind: AssetType, assets: Ints, observed: Observations
) -> Iterator[_Decisions]:
    from wearsim.analysis.advice.ages import from_now  # imports Numba

    now, step = observed.period - 1, max(1, _BATCH_NUMBERS // (COLUMNS * study.horizon))
    discount = study.discount[: study.horizon - now]
    for batch in (assets[start : start + step] for start in range(0, len(assets), step)):
        known = np.full(len(batch), np.nan) if observed.ages is None else observed.ages[batch]
        action, ledgers, skipped = from_now(study, policy, kind, batch, known, now)
        costs = (
            ledgers[:, 0, Column.PREVENTIVE],
            _total_cost(ledgers) @ discount,
            _total_cost(skipped - ledgers) @ discount,
        )
        yield _Decisions(batch, action, action != 0, *costs, skipped[:, 0, Column.FAILURES])


def _plan(study: Study, policy: Policy, kind: AssetType, assets: Ints, now: int) -> ActionIndices:
    plan = policy.plan[assets]
    for index in set(policy.reaction_of[assets].tolist()) - {PLANNED}:
        from wearsim.policies.closed_forms.age_rule import age_rule_plan  # imports SciPy

        rule, under_it = policy.reactions[index], policy.reaction_of[assets] == index
        assert isinstance(rule, AgeTrigger)
        plan[under_it] = age_rule_plan(study, kind, assets[under_it], rule)
        if kind.after_failure == "renew":
            problem = "the age rule is applied as if no failure ever reset an age"
            cure = "Give today's ages in the study, and follow only its advice for period 1."
            warn(study.origin.file, f"types.{kind.name}", problem, cure)
    return plan


def _by_condition(study: Study, policy: Policy, tracked: Beliefs, now: int) -> Iterator[_Decisions]:
    chain = tracked.kind.chain
    assert chain is not None
    for reaction, units in _groups(policy, chain, tracked.assets):
        stages = reaction.stages if isinstance(reaction, Controller) else None
        nodes = len(chain.readings) if stages is None else np.diff(stages).max()
        each = len(chain.states) * max(2 * len(chain.readings) * nodes, COLUMNS * len(chain.cost)) + now
        for batch in np.array_split(units, min(len(units), 1 + len(units) * each // _BATCH_NUMBERS)):
            assets, belief = tracked.assets[batch], tracked.belief[batch]
            ledgers = stage_ledgers(study, tracked.kind, assets)
            if isinstance(reaction, BeliefTrigger):
                action = np.where(belief[:, reaction.state] > reaction.above, reaction.action, 0)
                cost, skipping = np.full(len(batch), np.nan), np.where(action, np.nan, 0.0)
            else:
                node = _present_node(reaction, tracked, batch, now)
                action = reaction.action[node]
                to_go = _CostToGo(study, chain, reaction, now)
                cost, skipping = to_go.costs(_total_cost(ledgers), belief, node)
                if study.counts_future:
                    advised, skipped = to_go.end_values(tracked.kind, assets, belief, node)
                    cost, skipping = cost + advised, skipping + skipped - advised
            work = (belief * ledgers[np.arange(len(batch)), action, :, Column.PREVENTIVE]).sum(axis=1)
            yield _Decisions(assets, action, action != 0, work, cost, skipping, belief @ chain.failure[0])


def _groups(policy: Policy, chain: Chain, assets: Ints) -> Iterator[tuple[Controller | BeliefTrigger, Ints]]:
    """The positions of the assets that are treated alike. A plan is a controller that ignores readings."""
    groups: dict[int | bytes, list[int]] = {}
    for unit, (asset, index) in enumerate(zip(assets, policy.reaction_of[assets].tolist(), strict=True)):
        groups.setdefault(policy.plan[asset].tobytes() if index == PLANNED else index, []).append(unit)
    for key, units in groups.items():
        if isinstance(key, bytes):
            yield Controller.of_plan(chain, policy.plan[assets[units[0]]]), np.array(units)
        elif not isinstance(reaction := policy.reactions[key], JointController):
            assert not isinstance(reaction, ByAge)
            yield reaction, np.array(units)


def _by_joint_belief(study: Study, policy: Policy, observed: Observations) -> Iterator[_Decisions]:
    """The plan that is cheapest at the product of the members' beliefs."""
    joint = {index: each for index, each in enumerate(policy.reactions) if isinstance(each, JointController)}
    beliefs = {
        asset: belief
        for each in (observed.tracked if joint else ())
        for asset, belief in zip(each.assets.tolist(), each.belief, strict=True)
    }
    for index, controller in joint.items():
        members = np.flatnonzero(policy.reaction_of == index).tolist()
        if len(missing := [asset for asset in members if asset not in beliefs]) == len(members):
            continue
        if missing:
            problem = (
                f"the policy decides for a whole group, and '{study.assets.ids[missing[0]]}' is left out"
            )
            raise refusal(study.origin.file, "groups", problem, "Give a log that has all of its members.")
        start, end = controller.stages[observed.period - 1 : observed.period + 1]
        product = reduce(np.multiply.outer, [beliefs[asset] for asset in members]).ravel()
        actions = controller.action[start + np.argmin(controller.values[start:end] @ product)]
        for asset, action in zip(members, actions.tolist(), strict=True):
            kind, belief = study.type_of(asset), beliefs[asset]
            assert kind.chain is not None
            work = belief @ stage_ledgers(study, kind, np.array([asset]))[0, action, :, Column.PREVENTIVE]
            costs = (work, np.nan, np.nan if action else 0.0, belief @ kind.chain.failure[0])
            yield _Decisions._make(np.array([each]) for each in (asset, action, action != 0, *costs))


def _present_node(controller: Controller, tracked: Beliefs, units: Ints, now: int) -> Ints:
    """Where the history leads in the graph. One that the graph does not foresee enters it by its belief."""
    starts, reading, action, outcome, _ = tracked.histories
    first = starts[units + 1] - 1 - now  # period 1's step
    node = controller.first[tracked.likeliest[first]]
    strayed = (first != starts[units]) | (reading[first] == BLANK)
    for step in first + np.arange(now)[:, None]:
        strayed |= (action[step] != controller.action[node]) | (reading[step + 1] == BLANK)
        strayed |= (outcome[step] == NOT_RECORDED) & controller.chain.failure[action[step]].any(axis=1)
        node = controller.successor[node, (outcome[step] == FAILED).astype(int), tracked.likeliest[step + 1]]
    return np.where(strayed, _best_nodes(controller, now, tracked.belief[units], node), node)


def _best_nodes(controller: Controller, period: int, beliefs: Floats, otherwise: Ints) -> Ints:
    """`Controller.best_node` for beliefs [..., state]."""
    if controller.values is None or controller.stages is None:
        return otherwise
    start, end = controller.stages[period : period + 2]
    return np.asarray(start + (beliefs @ controller.values[start:end].T).argmin(axis=-1))


class _CostToGo(NamedTuple):
    """A controller from period `now`, counted from 0, when the wear follows `chain`."""

    study: Study
    chain: Chain
    controller: Controller
    now: int

    def costs(self, stage_cost: Floats, belief: Floats, node: Ints) -> tuple[Floats, Floats]:
        """The cost to go, and what skipping the work adds. `stage_cost` is [asset, action, state]."""
        every, action = np.arange(len(node)), self.controller.action[node]
        options = np.array([action, np.zeros_like(action)])  # as advised, and skipped
        total = (stage_cost[every, options] * belief).sum(axis=-1)
        if self.now + 1 < self.study.horizon:
            ahead = np.empty((*options.shape, 2, len(self.chain.readings), len(self.chain.states)))
            for each in np.unique(options).tolist():
                ahead[options == each] = next_joint(self.chain, belief[np.nonzero(options == each)[1]], each)
            onward = self.controller.successor[node]
            onward = np.array([onward, _best_nodes(self.controller, self.now + 1, ahead[1], onward)])
            costs, which = np.unique(stage_cost, axis=0, return_inverse=True)
            nodes, place = np.unique(onward, return_inverse=True)
            later = self._values(costs, nodes)[which.reshape(-1, 1, 1), place.reshape(onward.shape)]
            total += self.study.discount[1] * (ahead * later).sum(axis=(2, 3, 4))
        return total[0], np.where(action != 0, total[1] - total[0], 0.0)

    def end_values(self, kind: AssetType, assets: Ints, belief: Floats, node: Ints) -> Floats:
        """[as advised or skipped, asset]: what follows the horizon adds to the cost to go."""
        values, left = values_by_belief(self.study, kind), self.study.horizon - self.now - 1
        assert values is not None
        found, (first, which) = np.empty((2, len(assets))), distinct_rows(np.column_stack([node, belief]))
        for number, row in enumerate(first.tolist()):
            advised, alike = int(self.controller.action[node[row]]), which == number
            for action in {advised, 0}:
                ahead = next_joint(self.chain, belief[row], action)
                onward = self.controller.successor[node[row]]
                if action != advised and left:
                    onward = _best_nodes(self.controller, self.now + 1, ahead, onward)
                beliefs = end_beliefs(
                    self.chain, self.controller, left, (onward.ravel(), ahead.reshape(onward.size, -1))
                )
                for option in np.flatnonzero(np.array([advised, 0]) == action):
                    found[option, alike] = values.at(assets[alike], beliefs).sum(axis=1)
        return np.asarray(found * self.study.discount[left])

    def _values(self, costs: Floats, nodes: Ints) -> Floats:
        """The cost to go [set of stage costs, node, state] of some of the next period's nodes."""
        layers = []
        for _ in range(self.now + 1, self.study.horizon):
            reached, place = np.unique(self.controller.successor[nodes], return_inverse=True)
            layers.append((self.controller.action[nodes], place.reshape(len(nodes), -1)))
            nodes = reached
        values = np.zeros((len(costs), len(nodes), len(self.chain.states)))
        for action, successor in reversed(layers):
            values = alpha_vectors(self.chain, costs, self.study.discount[1] * values, action, successor)
        return values
