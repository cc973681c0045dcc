"""The best reactions of single assets, to age or to readings, at the prices that their groups set."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.age_dp import PeerGroups, Starts, best_thresholds
from wearsim.optimizers.options.bent_thresholds import ages_along, bent
from wearsim.optimizers.options.groups.responses import Plant
from wearsim.optimizers.pomdp.endless import cut_short, lengthened
from wearsim.optimizers.pomdp.occupancy import occupancy_of
from wearsim.optimizers.pomdp.solve import PomdpSolver, Purpose, WorkLimits
from wearsim.optimizers.pomdp.stages import PomdpSolution
from wearsim.policies.closed_forms.age_laws import age_laws
from wearsim.policies.closed_forms.age_thresholds import ending_of, outcomes_of
from wearsim.policies.closed_forms.forever.values import values_by_belief
from wearsim.policies.closed_forms.groups.members import stage_states, threshold_states
from wearsim.policies.closed_forms.markov import costs_for_ever, end_beliefs, stage_ledgers
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.policy import Reaction
from wearsim.policies.thresholds import Rules
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats, Ints
from wearsim.support.clock import Clock

_SECONDS_BY_AGE, _SECONDS_BY_READINGS, _SECONDS_TO_BOUND = 2e-5, 2e-4, 0.5  # of effort, for an asset's period


class Responses(NamedTuple):
    """For some assets of a diagram."""

    reactions: list[Reaction]
    own: Floats  # what each costs the asset itself
    states: Floats  # [asset, period, number]
    floor: Floats  # no reaction costs less, with what the groups charge


class Reactions:
    """Each `markov` asset gets a `share` of the work that a study's may take."""

    def __init__(self, study: Study, share: float) -> None:
        self._study, self._share = study, share
        self._solvers = {kind: PomdpSolver(kind.chain) for kind in study.types if kind.chain}

    def best(self, plant: Plant, nodes: Ints, weights: Floats, purpose: Purpose, clock: Clock) -> Responses:
        """At the plant's present prices for these nodes."""
        study, found = self._study, self._empty(plant, len(nodes))
        types = study.assets.type_index[plant.diagram.assets[nodes]]
        for index in np.unique(types).tolist():
            places, kind = np.flatnonzero(types == index), study.types[index]
            if kind.chain:
                self._by_readings(plant, kind, nodes[places], weights, purpose, clock, places, found)
                continue
            clock.spend(len(places) * study.horizon * _SECONDS_BY_AGE)
            for law, some in age_laws(study, kind).split(plant.diagram.assets[nodes[places]]):
                rules, found.floor[places[some]] = self._by_age(plant, kind, law, nodes[places[some]])
                self._follow(plant, kind, nodes[places[some]], rules, weights, places[some], found)
        return found

    def floors_by_age(self, plant: Plant, nodes: Ints, clock: Clock) -> Floats:
        """For ageing assets: no reaction costs less at the present prices, and so no plan does."""
        floors = np.empty(len(nodes))
        clock.spend(len(nodes) * self._study.horizon * _SECONDS_BY_AGE)
        for kind, law, places in self._by_law(plant, nodes):
            floors[places] = self._by_age(plant, kind, law, nodes[places])[1]
        return floors

    def around_plans(self, plant: Plant, nodes: Ints, plans: ActionIndices) -> dict[int, Reaction]:
        """By asset: its best thresholds at the present prices, moved as little as makes it keep its plan."""
        study, found = self._study, dict[int, Reaction]()
        for kind, law, places in self._by_law(plant, nodes):
            assets, wanted = plant.diagram.assets[nodes[places]], plans[places].astype(np.int64)
            rules = self._by_age(plant, kind, law, nodes[places])[0]
            ages = ages_along(study.assets.age[assets], wanted, kind)
            rules = bent(rules, np.arange(len(assets)), ages, wanted, study.assets.usage[assets])
            found |= {asset: rules.rule(number) for number, asset in enumerate(assets.tolist())}
        return found

    def of_plans(self, plant: Plant, nodes: Ints, weights: Floats) -> Responses:
        """Thresholds that do what the present plans do, unless a failure has made the asset younger."""
        study, found, horizon = self._study, self._empty(plant, len(nodes)), self._study.horizon
        never = Rules(np.arange(horizon + 1), np.zeros(horizon), np.zeros(horizon, dtype=np.int64), horizon)
        types = study.assets.type_index[plant.diagram.assets[nodes]]
        for index in np.unique(types).tolist():
            places, kind = np.flatnonzero(types == index), study.types[index]
            assets, plans = plant.diagram.assets[nodes[places]], plant.plan[nodes[places]].astype(np.int64)
            ages = ages_along(study.assets.age[assets], plans, kind)
            rules = bent(never, 0 * places, ages, plans, study.assets.usage[assets])
            self._follow(plant, kind, nodes[places], rules, weights, places, found)
        return found

    def _by_law(self, plant: Plant, nodes: Ints) -> Iterator[tuple[AssetType, int, Ints]]:
        """Each law of ageing, with its type and the places among `nodes` of those that follow it."""
        study, assets = self._study, plant.diagram.assets[nodes]
        types = study.assets.type_index[assets]
        for index in np.unique(types).tolist():
            places, kind = np.flatnonzero(types == index), study.types[index]
            for law, some in age_laws(study, kind).split(assets[places]):
                yield kind, law, places[some]

    def _empty(self, plant: Plant, count: int) -> Responses:
        states = np.zeros((count, *plant.states.shape[1:]))
        return Responses([None] * count, np.zeros(count), states, np.full(count, -np.inf))  # type: ignore[list-item]

    def _by_age(self, plant: Plant, kind: AssetType, law: int, nodes: Ints) -> tuple[Rules, Floats]:
        study, assets, actions = self._study, plant.diagram.assets[nodes], len(kind.actions)
        hours = tariff(study, kind, assets).failure[:, None, :, Column.DOWNTIME]
        # The chance of being down is concave in the failures, so this price on them is no proof of a bound.
        down = plant.down_price[nodes].sum(axis=2, keepdims=True) * hours / study.period_hours
        work = np.ascontiguousarray((plant.work[nodes] + plant.work_price[nodes])[..., :actions])
        failure = np.ascontiguousarray(plant.failure[nodes, :, :actions] + down)
        peers = PeerGroups(
            work, failure, ending_of(study, kind, assets, plant.ending), study.assets.usage[assets]
        )
        starts = Starts(np.arange(len(nodes)), study.assets.age[assets])
        return best_thresholds(age_laws(study, kind).table(law), peers, starts)

    def _follow(
        self,
        plant: Plant,
        kind: AssetType,
        nodes: Ints,
        rules: Rules,
        weights: Floats,
        places: Ints,
        found: Responses,
    ) -> None:
        study, assets, rule = self._study, plant.diagram.assets[nodes], np.arange(len(nodes))
        ledgers = outcomes_of(study, kind, assets, rules, rule).ledgers(tariff(study, kind, assets))
        found.own[places] = np.tensordot(ledgers, weights, axes=2)
        found.states[places] = threshold_states(study, kind, assets, plant.timing, rules, rule)
        for number, place in enumerate(places.tolist()):
            found.reactions[place] = rules.rule(number)

    def _by_readings(
        self, plant: Plant, kind: AssetType, nodes: Ints, weights: Floats, purpose: Purpose, clock: Clock,
        places: Ints,
        found: Responses,
    ) -> None:  # fmt: skip
        study, assets, instants = self._study, plant.diagram.assets[nodes], len(plant.timing.weights)
        stages, states = stage_ledgers(study, kind, assets), stage_states(study, kind, assets, plant.timing)
        later = costs_for_ever(study, kind, assets)
        values = values_by_belief(study, kind)
        solved = dict[bytes, PomdpSolution]()
        for row, (node, place) in enumerate(zip(nodes.tolist(), places.tolist(), strict=True)):
            own = np.moveaxis(stages[row] @ weights.T, 2, 0)
            cost = own + np.moveaxis(states[row, ..., :instants] @ plant.down_price[node].T, 2, 0)
            cost += plant.work_price[node, :, : len(kind.actions), None]
            cost, rest = lengthened(
                cost,
                later[row],
                plant.ending,
                1 / (1 + study.spec.discount_rate),
                to_steer=purpose == "steer",
            )
            if (key := hashlib.sha256(cost.tobytes()).digest()) not in solved:
                solved[key] = self._solvers[kind].solve(
                    cost, WorkLimits.to(purpose, len(cost), self._share), clock.deadline
                )
                clock.spend(
                    len(cost) * _SECONDS_BY_READINGS + (purpose != "steer") * self._share * _SECONDS_TO_BOUND
                )
            controller = solved[key].controller
            controller = controller if len(cost) == study.horizon else cut_short(controller, study.horizon)
            occupancy = occupancy_of(controller, study.horizon)
            found.reactions[place], found.floor[place] = controller, solved[key].bound + rest
            found.own[place], found.states[place] = (
                (occupancy * own).sum(),
                np.tensordot(occupancy, states[row], axes=2),
            )
            if values:
                beliefs = end_beliefs(controller.chain, controller, study.horizon)
                found.own[place] += plant.ending * values.at(assets[[row]], beliefs).sum()
