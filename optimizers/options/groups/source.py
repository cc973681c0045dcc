"""Whole top groups as items of the knapsack. An option is a policy for all the assets of one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearsim.optimizers.options.groups.reactions import Reactions
from wearsim.optimizers.options.groups.solver import Candidates, GroupSolver
from wearsim.optimizers.options.source import Conduct, Request
from wearsim.policies.closed_forms.expected import asset_ledgers
from wearsim.policies.closed_forms.groups.diagram import diagram_of
from wearsim.policies.closed_forms.groups.figures import diagrams, group_figures
from wearsim.policies.policy import PLANNED, Policy, Reaction, empty_plan
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats, Ints
from wearsim.support.clock import Clock

_ASSETS_AT_ONCE = 20_000
_SECONDS_A_CALL, _SECONDS_AN_ASSET_PERIOD = 2e-3, 1e-6  # of effort, to value options


def load_group_search(study: Study) -> None:
    """Compile it, or read it from the cache, so that this counts against no time limit."""
    assert study.groups is not None
    tops, first, sizes = np.unique(study.groups.top_of_asset, return_index=True, return_counts=True)
    smallest = np.where(tops == NONE, np.inf, sizes).argmin()
    source = GroupOptions(study, first[[smallest]], np.zeros((len(study.assets), 0), dtype=np.int16))
    source.extend(Request(study.goal.objective.weights, 1, Clock(end=0.0)))


class GroupOptions:
    """A `Source` whose `assets` are the first of each top group. The closed forms value its options."""

    complete = False

    def __init__(self, study: Study, assets: Ints, committed: ActionIndices) -> None:
        assert study.groups is not None
        self.assets, self._study, self._groups = assets, study, study.groups
        tops = self._groups.top_of_asset[assets]
        self._position = np.full(len(self._groups), -1)  # by top group: its place in `assets`
        self._position[tops] = np.arange(len(tops))
        hidden = np.array([kind.chain is not None for kind in study.types])[study.assets.type_index].sum()
        reactions = Reactions(study, 1 / max(hidden, 1))
        self._solvers = [
            GroupSolver(study, each, committed, reactions)
            for each in diagrams(study, np.sort(tops), _ASSETS_AT_ONCE)
        ]
        self._mixer = np.random.default_rng(0).integers(
            2**62, size=(max(len(each.diagram.assets) for each in self._solvers), study.horizon)
        )
        self._known: set[tuple[int, int | bytes]] = set()  # a position, with a hash or a ledger
        self._owner, self._acts = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._ledgers = np.zeros((0, study.horizon, study.columns))
        self._conducts: list[Conduct] = []
        self._latest: tuple[Request, Floats] | None = None
        self._starts: list[Policy] = []

    def start_from(self, policies: list[Policy]) -> None:
        """The next pricing also tries what these do with the large groups."""
        self._starts += policies
        self._latest = None

    def hour_prices(self, policy: Policy, weights: Floats) -> Floats:
        """[member of a large group, period]: what an hour of it down costs its groups under a policy."""
        return np.concatenate([each.hour_prices(policy, weights) for each in self._solvers])

    def extend(self, request: Request) -> Floats:
        if (
            self._latest
            and np.array_equal(self._latest[0].weights, request.weights)
            and _asks_no_more(request, self._latest[0])
        ):
            return self._latest[1]
        rest = np.full(len(self.assets), -np.inf)
        starts, self._starts = self._starts, []
        for solver in self._solvers:
            positions = self._position[
                solver.diagram.groups[solver.diagram.roots - len(solver.diagram.assets)]
            ]
            if request.clock.is_up and not starts and np.isin(positions, self._owner).all():
                continue
            candidates, rest[positions] = solver.solve(request)
            if not np.isin(positions, self._owner).any():
                candidates += solver.within_budget(request.clock)
            for start in starts:
                candidates += solver.starting_from(start, request.clock)
            for each in candidates:
                self._add(solver, each, positions, request.clock)
        self._latest = None if request.clock.is_up else (request, rest)
        return rest

    def restated(self, policy: Policy, weights: Floats) -> Policy:
        """With the same figures, and the thresholds of age that these weights favour."""
        rules = {
            asset: rule
            for each in self._solvers
            for asset, rule in each.thresholds_for(policy, weights).items()
        }
        if not rules:
            return policy
        reactions, reaction_of = dict[Reaction, int](), policy.reaction_of.copy()
        for asset in np.flatnonzero(reaction_of != PLANNED).tolist():
            reaction = rules.get(asset, policy.reactions[reaction_of[asset]])
            reaction_of[asset] = reactions.setdefault(reaction, len(reactions))
        return replace(policy, reactions=tuple(reactions), reaction_of=reaction_of)

    def catalogue(self, first: int) -> tuple[Ints, Floats]:
        return self._owner[first:], self._acts[first:]

    def values(self, figures: Floats, first: int) -> Floats:
        return np.tensordot(self._ledgers[first:], figures, axes=([1, 2], [1, 2]))

    def amounts(self, weights: Floats) -> Floats | None:
        return None

    def conduct(self, numbers: Ints) -> list[Conduct]:
        return [self._conducts[number] for number in numbers.tolist()]

    def _add(self, solver: GroupSolver, candidates: Candidates, positions: Ints, clock: Clock) -> None:
        study, diagram = self._study, solver.diagram
        hashes = np.add.reduceat(
            (candidates.plans * self._mixer[: len(diagram.assets)]).sum(axis=1), diagram.first_asset[:-1]
        )
        reacting = set(diagram.top_of_asset[list(candidates.reactions)].tolist())
        keys = {
            top: key
            for top, *key in zip(
                *(
                    each.tolist()
                    for each in (candidates.tops, positions[candidates.tops], hashes[candidates.tops])
                ),
                strict=True,
            )
        }
        tops = [
            top
            for top, (position, code) in keys.items()
            if top in reacting or (position, code) not in self._known
        ]
        if not tops:
            return
        conducts = list(_conducts(solver, candidates, tops, reacting))
        ledgers = self._ledgers_of(conducts, self._groups.top_of_asset[self.assets[positions[tops]]])
        clock.spend(
            _SECONDS_A_CALL
            + sum(len(each.assets) for each in conducts) * study.horizon * _SECONDS_AN_ASSET_PERIOD
        )
        new = []
        for row, top in enumerate(tops):
            key = (keys[top][0], ledgers[row].tobytes() if top in reacting else keys[top][1])
            new += [row] * (key not in self._known)
            self._known.add(key)
        self._conducts += [conducts[row] for row in new]
        self._owner, self._ledgers = (
            np.append(self._owner, positions[tops][new]),
            np.concatenate([self._ledgers, ledgers[new]]),
        )
        self._acts = np.append(
            self._acts, [np.count_nonzero(conducts[row].plans) + len(conducts[row].reactions) for row in new]
        )

    def _ledgers_of(self, conducts: list[Conduct], tops: Ints) -> Floats:
        """[top, period, column], for top groups in rising order."""
        study, plan, reactions = self._study, empty_plan(self._study), dict[Reaction, int]()
        reaction_of, among = np.full(len(plan), PLANNED), np.isin(self._groups.top_of_asset, tops)
        for conduct in conducts:
            conduct.enter(plan, reaction_of, reactions)
        policy = Policy("", plan, tuple(reactions), reaction_of)
        ledgers = group_figures(study, policy, diagram_of(self._groups, tops)).ledgers(study)
        for assets, own in asset_ledgers(study, policy, among):
            np.add.at(ledgers, np.searchsorted(tops, self._groups.top_of_asset[assets]), own)
        return ledgers


def _asks_no_more(request: Request, known: Request) -> bool:
    return (
        request.margin is None
        and (request.is_quick or known.is_final or not known.is_quick)
        and request.is_final <= known.is_final
    )


def _conducts(
    solver: GroupSolver, candidates: Candidates, tops: list[int], reacting: set[int]
) -> Iterator[Conduct]:
    assets, firsts = solver.diagram.assets, solver.diagram.first_asset.tolist()
    for top in tops:
        nodes = range(firsts[top], firsts[top + 1])
        own = (
            {int(assets[node]): candidates.reactions[node] for node in nodes if node in candidates.reactions}
            if top in reacting
            else {}
        )
        yield Conduct(
            assets[nodes.start : nodes.stop], candidates.plans[nodes.start : nodes.stop].copy(), own
        )
