"""The best policies of some top groups at one set of prices after another.

Plans are found together, by `plans`. Assets that react are then improved one at a time, at what each adds
to its groups' costs. Their bound takes each alone, at prices that are fair.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.ceilings import PROHIBITIVE
from wearsim.optimizers.options.groups.budgets import LADDER, Budget, plan_within
from wearsim.optimizers.options.groups.graphs import graphs_of
from wearsim.optimizers.options.groups.hidden import HiddenGroup, is_hidden_and_small
from wearsim.optimizers.options.groups.large import large_groups
from wearsim.optimizers.options.groups.plans import best_plans
from wearsim.optimizers.options.groups.reactions import Reactions, Responses
from wearsim.optimizers.options.groups.responses import (
    Plant,
    respond,
    set_fair_prices,
    set_marginal_prices,
    total_cost,
)
from wearsim.optimizers.options.source import QUICK_WIDTH, Request
from wearsim.optimizers.pomdp.solve import Purpose
from wearsim.policies.closed_forms.groups.diagram import (
    Diagram,
    Prices,
    diagram_of,
    price_of_being_down,
    with_groups,
)
from wearsim.policies.closed_forms.groups.figures import prices_of
from wearsim.policies.closed_forms.groups.members import member_states, timing_of, work_states
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.policy import PLANNED, Policy, Reaction
from wearsim.policies.thresholds import foreseen_plan
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Bools, Floats, Ints
from wearsim.support.clock import Clock

_STEPS, _FEWEST_STEPS, _MOST_STEPS = 3e6, 300, 1e6  # of branch and bound, in all and for one group
_MOST_LISTED = 60_000  # plans of groups in one listing
_SWEEPS = {"steer": 2, "bound": 5}
_JOINT_SECONDS = {"steer": 0.15, "bound": 2.0, "answer": 8.0}  # of effort, for all the groups together
_TIE = 1e-12  # goes to the new reaction, which also suits the ages that the old one never meets
_MOST_JOINT = 40  # groups that get a joint policy
_SECONDS_AN_EDGE, _SECONDS_A_CALL = 1e-8, 1e-3
_SECONDS_A_COUNT = 1e-7  # over all the sweeps and actions of one pricing


class Candidates(NamedTuple):
    """A policy for each of some top groups. The arrays have every asset of the diagram."""

    tops: Ints
    plans: ActionIndices
    reactions: dict[int, Reaction]  # by asset, for those that react


class GroupSolver:
    def __init__(
        self, study: Study, diagram: Diagram, committed: ActionIndices, reactions: Reactions
    ) -> None:
        assert study.groups is not None
        self.diagram, self._study, self._reactions = diagram, study, reactions
        assets, timing, horizon = diagram.assets, timing_of(study), study.horizon
        self._types, widest = study.assets.type_index[assets], max(len(kind.actions) for kind in study.types)
        self._top, self._tops = diagram.top_of_asset, np.arange(len(diagram.roots))
        self._committed = committed[assets]
        self._large = np.flatnonzero(
            np.isin(diagram.groups[diagram.roots - len(assets)], large_groups(study))
        )

        def by_type(values: list[bool]) -> Bools:
            return np.array(values)[self._types]

        self._ages = by_type([kind.ages for kind in study.types])
        self._by_age = by_type([kind.reacts_to_age for kind in study.types])
        self._is_hidden = by_type([kind.chain is not None for kind in study.types])
        self._by_chance = self._is_hidden | self._by_age & by_type(
            [kind.after_failure == "renew" for kind in study.types]
        )
        graphs = graphs_of(
            study, assets, timing, len(assets) / np.count_nonzero(study.groups.of_asset != NONE)
        )
        work = np.array(
            [
                np.pad(work_states(kind, timing), ((0, widest - len(kind.actions)), (0, 0)))
                for kind in study.types
            ]
        )
        below = np.ones(len(diagram.parent), dtype=np.int64)
        charges = np.zeros((3, len(assets), horizon, widest))
        below[len(assets) :], above = 0, diagram.parent[: len(assets)]
        while len(above := above[above != NONE]):
            below, above = below + np.bincount(above, minlength=len(below)), diagram.parent[above]
        self._plant = Plant(
            diagram, timing, graphs, prices_of(study, study.goal.objective.weights), charges[0], charges[1],
            0.0, work[self._types], below, ~self._is_hidden, np.zeros((len(assets), horizon), np.int16),
            np.zeros(len(assets)), np.zeros((len(below), horizon, timing.width)),
            np.zeros((len(assets), horizon, len(timing.weights))), charges[2],
            np.empty(graphs.first_node[:, -1].max(initial=0) + timing.width), np.ones(horizon, dtype=bool),
        )  # fmt: skip
        self._plant.plan[:, : committed.shape[1]] = self._committed
        for index in np.flatnonzero([kind.decides_once for kind in study.types]):
            self._plant.plan[self._types == index] = self._plant.plan[self._types == index, :1]
        self._idle = self._plant.plan.copy()
        self._edges = int(np.append(graphs.first_node[:, -2] * graphs.actions, 0)[graphs.of_asset].sum())
        # Each asset's prices count, for every group above it, how many of the members are down.
        self._counts = (
            int((below * np.diff(diagram.first_member)) @ diagram.spare) * horizon * len(timing.weights)
        )
        self._hidden = {
            top: HiddenGroup(
                study, diagram_of(study.groups, diagram.groups[diagram.roots[[top]] - len(assets)])
            )
            for top in self._with(self._is_hidden)[:_MOST_JOINT].tolist()
            if is_hidden_and_small(study, assets[self._top == top])
        }

    def solve(self, request: Request) -> tuple[list[Candidates], Floats]:
        """Some policies, and for each top group a cost below which none is missing."""
        weights, clock, groups = request.weights, request.clock, self._study.groups
        assert groups is not None
        plant, is_thorough = self._priced(weights), request.is_final or not request.is_quick
        purpose: Purpose = "bound" if is_thorough else "steer"
        reactions: dict[int, Reaction] = {}
        if len(hidden := np.flatnonzero(self._is_hidden)):  # to begin with, as if no other asset ever failed
            for top in self._with(self._is_hidden).tolist():
                set_fair_prices(plant, top, 0.0, True)
            self._adopt(
                plant, hidden, self._reactions.best(plant, hidden, weights, "steer", clock), reactions
            )
        steps = int(
            np.clip(_STEPS * (1 if is_thorough else 0.05) / len(groups.tops), _FEWEST_STEPS, _MOST_STEPS)
        )
        width = int(np.clip(_MOST_LISTED // len(groups.tops), 2, request.width))
        found = best_plans(plant, self._tops, request.margin, width, steps)
        clock.spend(
            _SECONDS_A_CALL + self._edges * _SECONDS_AN_EDGE * (1 if self._study.horizon <= 12 else 50)
        )
        clock.spend(self._counts * _SECONDS_A_COUNT)

        candidates, floor, is_planned = [], found.floor, ~np.isin(self._tops, self._with(self._by_chance))
        for place in range(1, found.cost.shape[1]):
            tops = np.flatnonzero(np.isfinite(found.cost[:, place]) & is_planned)
            candidates += [
                self._with_thresholds(plant._replace(plan=found.plans[place]), tops, weights)
            ] * bool(len(tops))
        if len(by_age := np.flatnonzero(self._by_age)):
            self._adopt(plant, by_age, self._reactions.of_plans(plant, by_age, weights), reactions)
        if not is_planned.all():
            self._improve_reactions(plant, reactions, request, purpose)
        candidates.insert(0, Candidates(self._tops, plant.plan.copy(), reactions))
        if len(unproven := np.flatnonzero(~is_planned | np.isneginf(floor))):
            floor[unproven] = self._floor_alone(plant, unproven, request, purpose)
        for top, group in self._hidden.items():
            floor[top] = max(floor[top], group.bound(weights))
        return [*candidates, *self._joint_policies(request, "answer" if request.is_final else purpose)], floor

    def within_budget(self, clock: Clock) -> Iterator[Candidates]:
        """For the study's own goal: plans for each large group, within about its share of the budget."""
        # Set-ups and hours down can hide the worth of a single job, so plans are also made without them.
        for terms in ((1, 1, 1), (1, 0, 1), (1, 0, 0), (0.9, 1, 1), (1.5, 1, 1), (0.6, 1, 1)):
            yield from self._fitted(self._idle, LADDER, terms, clock)

    def starting_from(self, policy: Policy, clock: Clock) -> Iterator[Candidates]:
        """What a policy does with each large group, and that improved within its share of the budget."""
        assets = self.diagram.assets
        reacting = np.flatnonzero((policy.reaction_of[assets] != PLANNED) & np.isin(self._top, self._large))
        reactions = {node: policy.reactions[policy.reaction_of[assets[node]]] for node in reacting.tolist()}
        yield Candidates(self._large, policy.plan[assets], reactions)
        yield from self._fitted(foreseen_plan(self._study, policy)[assets], (0.0, 0.0, 0.0), (1, 1, 1), clock)

    def hour_prices(self, policy: Policy, weights: Floats) -> Floats:
        """[member of a large group, period]: what an hour of it down costs its groups."""
        study, diagram, timing = self._study, self.diagram, self._plant.timing
        states, _ = with_groups(diagram, timing, member_states(study, policy, diagram.assets, timing))
        nodes = np.flatnonzero(np.isin(self._top, self._large))
        prices = price_of_being_down(diagram, timing, prices_of(study, weights), states, nodes)
        return np.asarray(prices.sum(axis=2) / study.period_hours)

    def thresholds_for(self, policy: Policy, weights: Floats) -> dict[int, Reaction]:
        """By asset whose age no failure changes: a rule with the policy's figures that suits other ages too.

        The search itself gives such an asset only the thresholds that its plan needs.
        """
        if not len(nodes := np.flatnonzero(self._by_age & ~self._by_chance)):
            return {}
        plant, assets = self._priced(weights), self.diagram.assets
        plant.states[: len(assets)] = member_states(self._study, policy, assets, plant.timing)
        for top in self._with(self._by_age).tolist():
            total_cost(plant, top)
        for node in nodes.tolist():
            set_marginal_prices(plant, node)
        return self._reactions.around_plans(plant, nodes, foreseen_plan(self._study, policy)[assets[nodes]])

    def _fitted(
        self, start: ActionIndices, ladder: Sequence[float], terms: tuple[float, float, float], clock: Clock
    ) -> Iterator[Candidates]:
        """`terms` are factors on each group's share of the budget, on its set-ups, and on its hours down."""
        study, tops = self._study, np.setdiff1d(self._large, self._with(self._is_hidden))
        if (budget := Budget.of(study)) is None or not len(tops):
            return
        weights, money = study.goal.objective.weights, np.zeros_like(study.goal.objective.weights)
        money[:, Column.PREVENTIVE] = 1
        job_costs = self._priced(money).work.copy()
        job_costs[job_costs >= PROHIBITIVE] = 0.0
        usual, (factor, setups, hours) = self._priced(weights), terms
        prices = Prices(setups * usual.prices.setup, hours * usual.prices.downtime, usual.prices.outage)
        plant = usual._replace(prices=prices, plan=start.astype(np.int16))
        for top in tops.tolist():
            part = budget.part(min(factor * np.count_nonzero(self._top == top) / len(study.assets), 1))
            plant.plan[self._top == top] = plan_within(plant, top, job_costs, part, ladder, clock)
        yield self._with_thresholds(plant, tops, weights)

    def _with(self, assets: Bools) -> Ints:
        """The top groups that have any of these."""
        return np.unique(self._top[assets])

    def _priced(self, weights: Floats) -> Plant:
        study, ending = self._study, float(weights[-1, Column.END_VALUE]) * self._study.counts_future
        plant = self._plant._replace(
            prices=prices_of(study, weights), ending=ending, is_free=~self._is_hidden
        )
        for index in np.unique(self._types[~self._is_hidden]).tolist():
            kind, own = study.types[index], self._types == index
            work, failure, upkeep = (
                (part @ weights.T).swapaxes(1, 2) for part in tariff(study, kind, self.diagram.assets[own])
            )
            work[:, 1:] *= not kind.decides_once
            if periods := self._committed.shape[1]:
                work[:, :periods][self._committed[own, :, None] != np.arange(len(kind.actions))] = PROHIBITIVE
            plant.work[own, :, : len(kind.actions)], plant.failure[own, :, : len(kind.actions)] = (
                work + upkeep,
                failure,
            )
        return plant

    def _adopt(self, plant: Plant, nodes: Ints, found: Responses, reactions: dict[int, Reaction]) -> None:
        plant.own[nodes], plant.states[nodes] = found.own, found.states
        reactions.update(zip(nodes.tolist(), found.reactions, strict=True))

    def _with_thresholds(self, plant: Plant, tops: Ints, weights: Floats) -> Candidates:
        nodes = np.flatnonzero(self._by_age & np.isin(self._top, tops))
        found = self._reactions.of_plans(plant, nodes, weights).reactions
        return Candidates(tops, plant.plan, dict(zip(nodes.tolist(), found, strict=True)))

    def _improve_reactions(
        self, plant: Plant, reactions: dict[int, Reaction], request: Request, purpose: Purpose
    ) -> None:
        """In turns: the first such asset of every group, then the second, and so on."""
        plant.is_free[self._by_age] = False
        nodes = np.flatnonzero(self._by_chance)
        turn = np.arange(len(nodes)) - np.searchsorted(self._top[nodes], self._top[nodes])
        cost = np.array([total_cost(plant, top) for top in self._tops.tolist()])
        active = self._with(self._by_chance)
        for sweep in range(_SWEEPS[purpose]):
            before = cost.copy()
            for number in range(turn.max() + 1):
                some = nodes[(turn == number) & np.isin(self._top[nodes], active)]
                if not len(some) or request.clock.is_up:
                    continue
                for node in some.tolist():
                    set_marginal_prices(plant, node)
                found = self._reactions.best(
                    plant, some, request.weights, purpose if sweep > 1 else "steer", request.clock
                )
                old = plant.own[some], plant.states[some]
                plant.own[some], plant.states[some] = found.own, found.states
                for row, (node, top) in enumerate(zip(some.tolist(), self._top[some].tolist(), strict=True)):
                    if (new := total_cost(plant, top)) <= cost[top] + _TIE * abs(cost[top]):
                        cost[top], reactions[node] = new, found.reactions[row]
                    else:
                        plant.own[node], plant.states[node] = old[0][row], old[1][row]
                        total_cost(plant, top)
            if len(mixed := np.intersect1d(active, self._with(plant.is_free))):
                cost[mixed] = best_plans(plant, mixed, None, 1, 0).cost[mixed, 0]
            if sweep > 1 and not len(active := np.flatnonzero(cost < before - 1e-5 * np.abs(before))):
                return

    def _floor_alone(self, plant: Plant, tops: Ints, request: Request, purpose: Purpose) -> Floats:
        """Whatever a policy sees of the other assets, it gains nothing once each has its own price."""
        if min(each.min() for each in plant.prices) < 0:
            return np.full(len(tops), -np.inf)
        graphs, own, floors = plant.graphs, np.isin(self._top, tops), np.zeros(len(self._top))
        for top in tops.tolist():
            set_fair_prices(plant, top, np.inf, True)
        is_priced = min(plant.failure.min(), plant.ending) >= 0
        is_bound = np.append(graphs.is_bound if is_priced else graphs.is_exact, False)[graphs.of_asset]
        is_relaxed = self._ages & (self._by_chance | ~is_bound & (purpose == "bound"))
        plant.down_price[is_relaxed] = 0.0
        for node in np.flatnonzero(own & ~is_relaxed & ~self._is_hidden).tolist():
            least_work = np.minimum(plant.work[node].min(axis=1), 0).sum() if is_priced else -np.inf
            floors[node] = respond(plant, node, plant.plan[node].copy()) if is_bound[node] else least_work
        if len(nodes := np.flatnonzero(own & is_relaxed)):
            floors[nodes] = self._reactions.floors_by_age(plant, nodes, request.clock)
        if len(nodes := np.flatnonzero(own & self._is_hidden)):
            floors[nodes] = self._reactions.best(plant, nodes, request.weights, purpose, request.clock).floor
        return np.asarray(np.bincount(self._top, floors)[tops])

    def _joint_policies(self, request: Request, purpose: Purpose) -> Iterator[Candidates]:
        small = {top: group for top, group in self._hidden.items() if group.has_policy}
        if (
            small
            and not request.clock.is_up
            and (request.margin is None and request.width <= 8 * QUICK_WIDTH)
        ):
            reactions: dict[int, Reaction] = {}
            for top, group in small.items():
                policy = group.policy(request.weights, _JOINT_SECONDS[purpose] / len(small), request.clock)
                reactions |= dict.fromkeys(np.flatnonzero(self._top == top).tolist(), policy)
            yield Candidates(np.array(list(small)), 0 * self._plant.plan, reactions)
