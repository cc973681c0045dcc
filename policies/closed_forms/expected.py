"""Every metric's expected value under a policy: in total, by period, by type and by asset."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearsim.policies.closed_forms.forever.values import values_by_belief
from wearsim.policies.closed_forms.markov import controller_occupancy, end_beliefs, plan_states, stage_ledgers
from wearsim.policies.closed_forms.plans import batches
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.policy import (
    PLANNED,
    AgeThresholds,
    AgeTrigger,
    BeliefTrigger,
    Controller,
    JointController,
    Policy,
)
from wearsim.policies.thresholds import follows_thresholds, rules_of
from wearsim.scenarios.asset_types import AssetType, Chain
from wearsim.scenarios.fault_zones import EFFECTS, SUSTAINED_EFFECTS
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import AREA_METRICS, COLUMNS, METRICS, Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Bools, Floats, Ints
from wearsim.support.errors import refusal

_BATCH_NUMBERS = 4_000_000
_ABSURD_FAILURES = 1e60


@dataclass(frozen=True, eq=False)
class Expected:
    """The closed forms of one policy in one study."""

    study: Study
    by_type: Floats  # ledgers [account, period, column]: the types', and then the groups'
    by_asset: dict[str, Floats]  # by metric: each asset's part of the figure; its own figure for availability
    objective_by_asset: Floats  # without the objective's constant
    by_group: dict[str, Floats]  # by metric: what each top group adds to its assets' parts
    by_area: Floats  # [area, metric of `AREA_METRICS`, period]

    @cached_property
    def ledger(self) -> Floats:
        return np.asarray(self.by_type.sum(axis=0) + self.study.fixed_ledger)

    @cached_property
    def totals(self) -> dict[str, float]:
        return {name: self.study.figure(name)(self.ledger) for name in self.study.metrics}

    @cached_property
    def by_period(self) -> dict[str, Floats]:
        return {name: METRICS[name].by_period(self.ledger) for name in self.study.metrics}

    @property
    def objective(self) -> float:
        return self.study.goal.objective(self.ledger)

    def value(self, limit: Limit) -> float:
        """The figure that a limit bounds."""
        if limit.period is None:
            return self.totals[limit.metric]
        if limit.area is not None:
            return float(self.by_area[self.study.area_cell(limit)])
        return float(self.by_period[limit.metric][limit.period - 1])

    @property
    def broken(self) -> tuple[Limit, ...]:
        return tuple(limit for limit in self.study.goal.limits if limit.broken_by(self.value(limit)))

    @property
    def feasible(self) -> bool:
        return not self.broken


def has_closed_form(policy: object) -> bool:
    """Every built-in policy has one, except the `belief` rule."""
    return isinstance(policy, Policy) and not any(
        isinstance(each, BeliefTrigger) for each in policy.reactions
    )


def expect(study: Study, policy: Policy) -> Expected:
    """The closed forms. They ignore downtime, queues, storms and skipped work."""
    count = len(study.assets)
    figures = np.array(
        [study.figure(name).weights for name in study.metrics] + [study.goal.objective.weights]
    )
    by_type, parts = np.zeros((len(study.accounts), study.horizon, COLUMNS)), np.empty((len(figures), count))
    by_area = np.zeros((len(study.areas), len(AREA_METRICS), study.horizon))
    for assets, tracked in asset_ledgers(study.tracking() if study.areas else study, policy):
        ledgers = tracked[..., :COLUMNS]
        _refuse_runaway(study, assets, ledgers)
        if study.areas:
            np.add.at(by_area, *_area_parts(study, assets, tracked)[1:])
        by_type[study.assets.type_index[assets[0]]] += ledgers.sum(axis=0)
        parts[:, assets] = np.tensordot(figures, ledgers, axes=([1, 2], [1, 2]))
    by_asset = dict(zip(study.metrics, parts, strict=False))
    by_asset["availability"] = 1 + count * by_asset["availability"]
    by_group = {}
    if study.groups:
        ledgers = group_ledgers(study, policy)
        by_type[-1] = ledgers.sum(axis=0)
        by_group = dict(
            zip(study.metrics, np.tensordot(figures, ledgers, axes=([1, 2], [1, 2])), strict=False)
        )
        by_group["system_availability"] = 1 + len(ledgers) * by_group["system_availability"]
    by_asset = {name: values for name, values in by_asset.items() if not METRICS[name].needs_groups}
    return Expected(study, by_type, by_asset, parts[-1], by_group, by_area)


def _area_parts(study: Study, assets: Ints, ledgers: Floats) -> tuple[Ints, Ints, Floats]:
    """From ledgers that track effects. For each area that an asset reaches: its row, the area, its part."""
    assert study.network is not None
    assert study.zones is not None
    by_zone = study.network.topology.area_shares
    row, entry = by_zone.entries(study.zones[assets])
    effects = ledgers[row, :, COLUMNS:].reshape(len(row), study.horizon, len(AREA_METRICS), SUSTAINED_EFFECTS)
    return row, by_zone.area[entry], np.einsum("ntme,ne->nmt", effects, by_zone.shares[entry])


def asset_area_parts(
    study: Study, policy: Policy, among: Bools | None = None
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Batches of pairs of an asset and an area, with what the one adds to the other's [metric, period]."""
    for assets, ledgers in asset_ledgers(study.tracking(), policy, among) if study.areas else ():
        row, area, parts = _area_parts(study, assets, ledgers)
        yield assets[row], area, parts


def expect_by_load(study: Study, policy: Policy) -> Floats:
    """[(sustained interruptions, their hours), load], as the mean of a period."""
    assert study.network is not None
    tracking, reach = study.tracking(), study.network.topology.reach
    assert tracking.zones is not None
    by_zone = np.zeros((reach.zones, 2, EFFECTS))
    for assets, ledgers in asset_ledgers(tracking, policy):
        effects = ledgers[..., COLUMNS:].mean(axis=1).reshape(-1, 2, SUSTAINED_EFFECTS)
        np.add.at(by_zone[..., :SUSTAINED_EFFECTS], tracking.zones[assets], effects)
    return np.array([reach.on_loads(amounts) for amounts in by_zone.swapaxes(0, 1)])


def group_ledgers(study: Study, policy: Policy) -> Floats:
    """[top group, period, column]: set-ups and hours down."""
    from wearsim.policies.closed_forms.groups.figures import diagrams, group_figures  # imports Numba

    return np.concatenate([group_figures(study, policy, each).ledgers(study) for each in diagrams(study)])


def asset_ledgers(study: Study, policy: Policy, among: Bools | None = None) -> Iterator[tuple[Ints, Floats]]:
    """Batches of assets of one type, with their ledgers [asset, period, column]: all, or those `among`."""
    has_thresholds = follows_thresholds(policy)
    wanted = np.ones(len(policy.plan), bool) if among is None else among.copy()
    for index, joint in enumerate(policy.reactions):
        if isinstance(joint, JointController) and len(
            assets := np.flatnonzero(wanted & (policy.reaction_of == index))
        ):
            from wearsim.policies.closed_forms.groups.joint import member_ledgers, occupancy_under

            wanted[assets], ledgers = (
                False,
                member_ledgers(study, assets, occupancy_under(study, assets, joint)),
            )
            yield from zip(assets[:, None], ledgers[:, None], strict=True)
    for kind, of_type in zip(study.types, study.members, strict=True):
        members = of_type[wanted[of_type]]
        states = len(kind.chain.states) if kind.chain else 1
        most = max(1, _BATCH_NUMBERS // (study.columns * states * (study.horizon + len(kind.actions))))
        if (by_age := has_thresholds[members]).any():
            yield from _threshold_ledgers(study, kind, members[by_age], policy, most)
            members = members[~by_age]
        members = members[np.argsort(policy.reaction_of[members], kind="stable")]
        reactions, starts = np.unique(policy.reaction_of[members], return_index=True)
        for index, assets in zip(reactions, np.split(members, starts[1:]), strict=False):
            reaction = None if index == PLANNED else policy.reactions[index]
            if isinstance(reaction, BeliefTrigger):
                raise ValueError("the belief rule has no closed form")
            if isinstance(reaction, AgeTrigger):
                from wearsim.policies.closed_forms.age_rule import age_rule_ledgers  # imports SciPy

                yield from age_rule_ledgers(study, kind, assets, reaction, most)
            elif kind.chain:
                assert not isinstance(reaction, AgeThresholds | JointController)
                yield from _markov_ledgers(study, kind, assets, reaction or policy, most)
            else:
                for batch in batches(study, kind, assets, most):
                    yield batch.assets, batch.ledgers(policy.plan[batch.assets])


def _threshold_ledgers(
    study: Study, kind: AssetType, assets: Ints, policy: Policy, most: int
) -> Iterator[tuple[Ints, Floats]]:
    """All together, for each asset may have thresholds of its own."""
    from wearsim.policies.closed_forms.age_thresholds import outcomes_of  # imports Numba

    rules, rule = rules_of(policy, assets)
    for part in (slice(start, start + most) for start in range(0, len(assets), most)):
        outcomes = outcomes_of(study, kind, assets[part], rules, rule[part])
        yield assets[part], outcomes.ledgers(tariff(study, kind, assets[part]))


def _markov_ledgers(
    study: Study, kind: AssetType, assets: Ints, follows: Controller | Policy, most: int
) -> Iterator[tuple[Ints, Floats]]:
    assert kind.chain is not None
    if isinstance(follows, Controller):
        occupancy = controller_occupancy(kind.chain, follows, study.horizon).reshape(study.horizon, -1)
    for batch in (assets[start : start + most] for start in range(0, len(assets), most)):
        stages = stage_ledgers(study, kind, batch)
        if isinstance(follows, Controller):
            ledgers = occupancy @ stages.reshape(len(batch), -1, study.columns)
        else:
            plan = follows.plan[batch]
            taken = stages[np.arange(len(batch))[:, None], plan]
            ledgers = np.einsum("nts,ntsc->ntc", plan_states(kind.chain, plan), taken)
        if values := values_by_belief(study, kind):
            for controller, alike in _controllers(kind.chain, batch, follows):
                beliefs = end_beliefs(kind.chain, controller, study.horizon)
                ledgers[alike, -1, Column.END_VALUE] = values.at(batch[alike], beliefs).sum(axis=1)
        yield batch, ledgers


def _controllers(
    chain: Chain, assets: Ints, follows: Controller | Policy
) -> Iterator[tuple[Controller, Bools]]:
    """Each with those of the assets that follow it."""
    if isinstance(follows, Controller):
        yield follows, np.ones(len(assets), dtype=bool)
        return
    plans, which = np.unique(follows.plan[assets], axis=0, return_inverse=True)
    for number, plan in enumerate(plans):
        yield Controller.of_plan(chain, plan), which.ravel() == number


def _refuse_runaway(study: Study, assets: Ints, ledgers: Floats) -> None:
    for row, period in np.argwhere(~(ledgers[..., Column.FAILURES] < _ABSURD_FAILURES))[:1]:
        place = f"asset '{study.assets.ids[assets[row]]}'"
        problem = f"its expected failures grow past all bounds by period {period + 1}"
        raise refusal(study.origin.file, place, problem, "Check its scale, shape, age, rate and multipliers.")
