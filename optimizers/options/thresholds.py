"""Policies that react to age as options: the best thresholds at each set of prices, and some near them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.optimizers.options.age_dp import PeerGroups, Starts, best_thresholds, near_paths
from wearsim.optimizers.options.bent_thresholds import ages_along, bent
from wearsim.optimizers.options.ceilings import PROHIBITIVE, barred_jobs
from wearsim.optimizers.options.source import QUICK_WIDTH, Request
from wearsim.optimizers.options.stepping import fixed_amounts
from wearsim.policies.closed_forms.age_laws import age_laws
from wearsim.policies.closed_forms.age_table import AgeTable
from wearsim.policies.closed_forms.age_thresholds import Outcomes, ending_of, outcomes_of
from wearsim.policies.closed_forms.tariff import Tariff, tariff
from wearsim.policies.policy import AgeThresholds
from wearsim.policies.thresholds import Rules
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints
from wearsim.support.clock import Clock
from wearsim.support.compilation import bare

_BATCH_NUMBERS = 2_000_000
_MOST_LISTED = 20_000_000  # numbers in the costs that a listing keeps for one group of peers
_MOST_PATHS = 40_000  # in one listing, unless there are more assets
_WIDEST = 512
_SMALL = 2_000  # assets. Among more, an option must gain more to be worth keeping.
_SECONDS_A_LAW, _SECONDS_A_NODE, _SECONDS_A_STEP, _SECONDS_A_SLICE = 5e-4, 1e-8, 2e-7, 6e-8  # of effort


class _Part(NamedTuple):
    """Some groups of peers with one law."""

    table: AgeTable
    groups: Ints
    positions: Ints  # of their assets, in the order of the groups
    starts: Starts


def load_age_dp(study: Study, asset: Ints, *, for_limits: bool) -> None:
    """Compile it, or read it from the cache, so that this counts against no time limit."""
    source = Thresholds(study, study.type_of(asset[0]), asset, None)
    source.extend(Request(study.goal.objective.weights, 2, Clock(), 0.0 if for_limits else None))


class Thresholds:
    """A `Source` for assets that decide `by_age`. An option is a rule, and what it has one asset do."""

    complete = False

    def __init__(self, study: Study, kind: AssetType, assets: Ints, ceilings: Floats | None) -> None:
        self.assets, self._study, self._kind, self._ceilings = assets, study, kind, ceilings
        self._laws = laws = age_laws(study, kind)
        peers = laws.peers[np.searchsorted(laws.members, assets)]
        _, first, self._group = np.unique(peers, return_index=True, return_inverse=True)
        self._leaders = assets[first]
        self._tariff = tariff(study, kind, self._leaders)
        shape = 0, study.horizon, len(kind.actions)
        self._outcomes = Outcomes(np.zeros(shape), np.zeros(shape), np.zeros(0))
        self._owner, self._rule = np.zeros((2, 0), dtype=np.int64)
        self._marks = np.zeros(0, dtype=complex)  # tell options apart
        self._mixer = np.random.default_rng(0).uniform(1, 2, (2, *shape[1:]))
        self._rules: list[Rules] = []  # numbered on, from each to the next
        self._weights, self._floor = np.zeros(0), np.zeros(0)  # of the latest pricing
        self._best = Rules(np.zeros(1, dtype=np.int64), self._floor, self._rule, study.horizon)  # by group

    def extend(self, request: Request) -> Floats:
        if not np.array_equal(request.weights, self._weights):
            if request.clock.is_up and len(self._owner):
                return np.full(len(self.assets), -np.inf)
            self._add_best(request.weights, request.clock)
        # Unless a failure renews, a path is the whole policy, and a search among paths proves more.
        is_whole = self._kind.after_failure != "renew"
        is_wanted = request.margin is not None or (is_whole and request.width > QUICK_WIDTH)
        if not is_wanted or request.clock.is_up:
            return self._floor
        return self._floor + is_whole * self._add_near(request)

    def catalogue(self, first: int) -> tuple[Ints, Floats]:
        return self._owner[first:], self._outcomes.chance[first:, :, 1:].sum(axis=(1, 2))

    def values(self, figures: Floats, first: int) -> Floats:
        return self._values(
            figures, self._owner[first:], Outcomes(*(part[first:] for part in self._outcomes))
        )

    def amounts(self, weights: Floats) -> Floats | None:
        return fixed_amounts(self._kind, self._tariff, weights)

    def conduct(self, numbers: Ints) -> list[AgeThresholds]:
        used, place = np.unique(self._rule[numbers], return_inverse=True)
        firsts = np.cumsum([0, *(each.size for each in self._rules)])
        blocks = np.searchsorted(firsts, used, "right") - 1
        rules = [
            self._rules[block].rule(rule - firsts[block])
            for block, rule in zip(blocks.tolist(), used.tolist(), strict=True)
        ]
        return [rules[each] for each in place.tolist()]

    def _parts(self) -> Iterator[_Part]:
        by_group = np.argsort(self._group, kind="stable")
        ends = np.cumsum(np.bincount(self._group))
        step = max(1, _BATCH_NUMBERS // (self._study.horizon * len(self._kind.actions)))
        for law, groups in self._laws.split(self._leaders):  # those of a law are numbered in a run
            for some in (groups[start : start + step] for start in range(0, len(groups), step)):
                positions = by_group[ends[some[0] - 1] if some[0] else 0 : ends[some[-1]]]
                starts = Starts(
                    self._group[positions] - some[0], self._study.assets.age[self.assets[positions]]
                )
                yield _Part(self._laws.table(law), some, positions, starts)

    def _priced(self, groups: Ints, weights: Floats) -> PeerGroups:
        prices, leaders = Tariff(*(part[groups] for part in self._tariff)), self._leaders[groups]
        work, failure = (np.ascontiguousarray((part @ weights.T).swapaxes(1, 2)) for part in prices[:2])
        work[barred_jobs(self._kind, prices, self._ceilings, len(weights)).transpose(2, 0, 1)] = PROHIBITIVE
        ending = ending_of(self._study, self._kind, leaders, weights[-1, Column.END_VALUE])
        return PeerGroups(work, failure, ending, self._study.assets.usage[leaders])

    def _add_best(self, weights: Floats, clock: Clock) -> None:
        floor, found = np.empty(len(self.assets)), []
        for part in self._parts():
            rules, floor[part.positions] = best_thresholds(
                part.table, self._priced(part.groups, weights), part.starts
            )
            found.append(rules)
            nodes = len(part.groups) * part.table.midway.low.size * len(weights)
            clock.spend(_SECONDS_A_LAW + nodes * _SECONDS_A_NODE)
        best, every = Rules.of(found, len(weights)), np.arange(len(self.assets))
        outcomes = self._follow(every, best, self._group, clock)
        known, cost = self._least(weights), self._values(weights[None], every, outcomes)[:, 0]
        least_gain = (1e-10 if len(self._study.assets) <= _SMALL else 1e-6) * np.abs(cost)
        first = self._keep(best)
        # An option whose outcome is the same takes the newer rule, so that peers mostly end up with one.
        same = self._marks == self._marks_of(every, outcomes)[self._owner]
        self._rule[same] = first + self._group[self._owner[same]]
        self._append(np.flatnonzero(cost < known - least_gain), every, first + self._group, outcomes)
        self._weights, self._floor, self._best = weights, floor, best

    def _add_near(self, request: Request) -> Floats:
        """Returns what any path that is still missing adds to each asset's floor."""
        weights, fleet = request.weights, self._study.assets
        most_added = np.maximum(self._least(weights) - self._floor, 0) + (request.margin or 0.0)
        width = int(np.clip(_MOST_PATHS // len(self.assets), 2, min(request.width, _WIDEST)))
        complete_to = np.zeros(len(self.assets))
        for part in self._parts():
            if request.clock.is_up or part.table.midway.low.size * len(weights) > _MOST_LISTED:
                continue
            peers = self._priced(part.groups, weights)
            paths = near_paths(part.table, peers, part.starts, most_added[part.positions], width)
            owner = part.positions[paths.asset]
            ages = ages_along(fleet.age[self.assets[owner]], paths.action, self._kind)
            rules = bent(self._best, self._group[owner], ages, paths.action, fleet.usage[self.assets[owner]])
            outcomes = self._follow(owner, rules, np.arange(len(owner)), request.clock)
            marks, new = np.unique(self._marks_of(owner, outcomes), return_index=True)
            if len(new := np.sort(new[~np.isin(marks, self._marks)])):
                self._append(new, owner, self._keep(rules) + np.arange(len(owner)), outcomes)
            complete_to[part.positions] = paths.complete_to
            nodes = len(part.groups) * part.table.midway.low.size * len(weights)
            request.clock.spend(
                _SECONDS_A_LAW + nodes * _SECONDS_A_NODE + paths.action.size * _SECONDS_A_STEP
            )
        return complete_to

    def _follow(self, owner: Ints, rules: Rules, rule: Ints, clock: Clock) -> Outcomes:
        steps, renews = len(owner) * self._study.horizon, self._kind.after_failure == "renew"
        clock.spend(
            _SECONDS_A_LAW + steps * (_SECONDS_A_STEP + renews * self._study.horizon * _SECONDS_A_SLICE)
        )
        return outcomes_of(self._study, self._kind, self.assets[owner], rules, rule)

    def _least(self, weights: Floats) -> Floats:
        """For each asset, the cost of its cheapest option so far."""
        least = np.full(len(self.assets), np.inf)
        np.minimum.at(least, self._owner, self.values(weights[None], 0)[:, 0])
        return least

    def _values(self, figures: Floats, owner: Ints, outcomes: Outcomes) -> Floats:
        figure, period, column = np.nonzero(figures)
        entries = _Entries(figure, period, column, figures[figure, period, column])
        values = np.outer(outcomes.end_value, figures[:, -1, Column.END_VALUE])
        _add_values(entries, self._tariff, self._group[owner], outcomes, values)
        return values

    def _marks_of(self, owner: Ints, outcomes: Outcomes) -> np.ndarray[tuple[int], np.dtype[np.complex128]]:
        mixed = (outcomes.chance * self._mixer[0] + outcomes.failures * self._mixer[1]).sum(axis=(1, 2))
        return np.asarray(owner + 1j * mixed.round(11))

    def _keep(self, rules: Rules) -> int:
        """Returns the number of the first."""
        self._rules.append(rules)
        return sum(each.size for each in self._rules[:-1])

    def _append(self, rows: Ints, owner: Ints, rule: Ints, outcomes: Outcomes) -> None:
        new = Outcomes(*(part[rows] for part in outcomes))
        self._outcomes = Outcomes(*map(np.concatenate, zip(self._outcomes, new, strict=True)))
        self._marks = np.concatenate([self._marks, self._marks_of(owner[rows], new)])
        self._owner, self._rule = np.append(self._owner, owner[rows]), np.append(self._rule, rule[rows])


class _Entries(NamedTuple):
    """The weights of some figures that are not 0."""

    figure: Ints
    period: Ints
    column: Ints
    weight: Floats


@bare
def _add_values(entries: _Entries, prices: Tariff, group: Ints, outcomes: Outcomes, values: Floats) -> None:
    for option in range(len(group)):
        work, failure = prices.action[group[option]], prices.failure[group[option]]
        chance, failures = outcomes.chance[option], outcomes.failures[option]
        for entry in range(len(entries.weight)):
            period, column, amount = entries.period[entry], entries.column[entry], 0.0
            for action in range(len(work)):
                amount += (
                    chance[period, action] * work[action, column]
                    + failures[period, action] * failure[action, column]
                )
            values[option, entries.figure[entry]] += entries.weight[entry] * amount
