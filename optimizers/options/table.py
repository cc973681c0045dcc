"""The option table: every option known so far, with what it adds to the objective and the limits."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from wearsim.optimizers.options.generated import GeneratedPlans
from wearsim.optimizers.options.listed import ListedPlans, free_decisions
from wearsim.optimizers.options.source import ROUGH_WIDTH, Conduct, Request, Source
from wearsim.policies.closed_forms.plans import batches
from wearsim.policies.lookup import OPTIMAL
from wearsim.policies.policy import PLANNED, Policy, Reaction, empty_plan
from wearsim.scenarios.asset_rows import ROW_KEYS
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.metrics import COLUMNS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Bools, Floats, Ints
from wearsim.support.clock import Clock
from wearsim.support.interrupts import plain_interrupt

if TYPE_CHECKING:
    from wearsim.optimizers.options.groups.source import GroupOptions

MOST_LISTED = 7_000  # sequences for one asset
ALWAYS_LISTED = 32  # sequences for one asset, however large the fleet
MOST_TABLED = 400_000  # options listed in all, past which they are generated
_BATCH_NUMBERS = 2_000_000
_RENEWAL_STATE = 100  # about how many numbers hold a distribution of age


class Cohorts(NamedTuple):
    """Identical assets have the same options, so they are optimised as one cohort with a count.

    An item is an asset in no group, or a top group. That is a cohort of one: its first asset stands for it.
    """

    of_asset: Ints
    first: Ints  # [cohort]: the asset that stands for it
    sizes: Ints  # [cohort]: how many items it has
    items: Ints  # their assets

    @property
    def of_item(self) -> Ints:
        return self.of_asset[self.items]

    @classmethod
    def led_by(cls, leader: Ints, items: Ints) -> "Cohorts":
        first, of_asset = np.unique(leader, return_inverse=True)
        return cls(of_asset, first, np.bincount(of_asset[items]), items)


def find_cohorts(study: Study, committed: ActionIndices) -> Cohorts:
    """Cohorts are numbered in the order of their first assets."""
    fleet = study.assets
    numbers = [fleet.type_index, fleet.size, fleet.usage, *(getattr(fleet, name) for name in ROW_KEYS)]
    numbers += [study.groups.top_of_asset] if study.groups else []
    columns = [np.nan_to_num(column, nan=-np.inf) for column in (*numbers, *fleet.interruption, *committed.T)]
    keys = np.array([columns[0], *(column for column in columns[1:] if column.min() < column.max())])
    order = np.lexsort(keys)
    begins = np.concatenate([[True], (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)])
    leader = np.empty_like(order)
    leader[order] = order[begins][np.cumsum(begins) - 1]
    is_item = np.ones(len(fleet), dtype=bool)
    if study.groups:
        leader = np.where(_is_grouped(study), study.groups.leader, leader)
        is_item = study.groups.leader == np.arange(len(fleet))
    return Cohorts.led_by(leader, np.flatnonzero(is_item))


def _is_grouped(study: Study) -> Bools:
    return study.groups.of_asset != NONE if study.groups else np.zeros(len(study.assets), dtype=bool)


def merged_cohorts(study: Study, cohorts: Cohorts, most: int) -> Cohorts:
    """About so many runs, of top groups or of cohorts alike in type and age. The middle stands for each."""
    kind = np.where(_is_grouped(study), len(study.types), study.assets.type_index)[cohorts.first]
    order = np.lexsort((np.nan_to_num(study.assets.age[cohorts.first]), kind))
    begins = (np.arange(len(order)) % -(-len(order) // most) == 0) | (np.diff(kind[order], prepend=-1) != 0)
    starts, run = np.flatnonzero(begins), np.empty_like(order)
    run[order] = np.cumsum(begins) - 1
    middles = cohorts.first[order[(starts + np.append(starts[1:], len(order))) // 2]]
    return Cohorts.led_by(middles[run][cohorts.of_asset], cohorts.items)


class Selection(NamedTuple):
    """A plan for the whole fleet: `counts[i]` assets of its cohort follow `options[i]`."""

    options: Ints
    counts: Ints

    def followers(self, options: int) -> Ints:
        """How many assets follow each of a table's options."""
        return np.bincount(self.options, self.counts, options).astype(np.int64)


class OptionTable:
    """Options are only ever added, so their indices last. The first option of each cohort is its oldest.

    `values` [figure, option] is for the figures last given to `measure`: the objective, then the limits.
    Options with a job above the `ceilings` are left out.
    """

    def __init__(
        self, study: Study, committed: ActionIndices, ceilings: Floats | None, cohorts: Cohorts | None = None
    ) -> None:
        self.study, self.ceilings, self._committed = study, ceilings, committed
        self.cohorts = cohorts or find_cohorts(study, committed)
        self._sources = list(_sources(study, self.cohorts.first, committed, ceilings))
        self._indices = [np.zeros(0, dtype=np.int64) for _ in self._sources]  # of each source's options
        self.figures = np.zeros((1, study.horizon, COLUMNS))
        self.cohort = np.zeros(0, dtype=np.int64)
        self.acts = np.zeros(0)  # how many times an option takes an action other than the first
        self.values = np.zeros((1, 0))
        self._terms = self.figures, self.values  # of the last weighted sum

    def __len__(self) -> int:
        return len(self.cohort)

    @property
    def complete(self) -> bool:
        return all(source.complete for source in self._sources)

    @property
    def approximable(self) -> list[GeneratedPlans]:
        return [each for each in self._sources if isinstance(each, GeneratedPlans) and each.can_approximate]

    @property
    def of_groups(self) -> "GroupOptions | None":
        return cast("GroupOptions", self._sources[0]) if self.study.groups else None

    def coarse(self, most: int) -> "OptionTable":
        """A new table, with the same figures, in which about so many cohorts stand for all."""
        table = OptionTable(
            self.study, self._committed, self.ceilings, merged_cohorts(self.study, self.cohorts, most)
        )
        table.measure(self.figures)
        return table

    def adopt(self, source: GeneratedPlans, positions: Ints, plans: ActionIndices) -> Ints:
        """The options, new or old, that stand for plans [asset, period] of some of a source's assets."""
        numbers = source.adopt(positions, plans)
        self._take_new_options()
        return self._indices[self._sources.index(source)][numbers]

    def measure(self, figures: Floats) -> None:
        if not np.array_equal(figures, self.figures):
            self.figures, self.values = figures, self.values_of(figures)
        if not len(self):
            self._take_new_options()

    def measure_sum(self, shares: Floats, terms: Floats, limits: Floats) -> None:
        """For an objective that is a weighted sum. A front tries many shares, so the terms are kept."""
        figures = np.concatenate([terms, limits])
        if not np.array_equal(figures, self._terms[0]) or self._terms[1].shape[1] != len(self):
            self._terms = figures, self.values_of(figures)
        self.figures, self.values = (
            np.concatenate([np.tensordot(shares, each[: len(terms)], 1)[None], each[len(terms) :]])
            for each in self._terms
        )

    def values_of(self, figures: Floats) -> Floats:
        """[figure, option]: what each option adds to each of `figures` [figure, period, column]."""
        values = np.empty((len(figures), len(self)))
        for source, indices in zip(self._sources, self._indices, strict=True):
            if len(indices):
                values[:, indices] = source.values(figures, 0)[: len(indices)].T
        return values

    def extend(
        self, mix: Floats, width: int, clock: Clock, margin: float | None = None, *, whole: bool = False
    ) -> Floats:
        """Generate the options that are cheapest under a mix of the figures.

        Returns, for each cohort, a price below which no option is missing from the table.
        Unless it must be `whole`, that is minus infinity for those that there was no time for.
        """
        weights = np.tensordot(mix, self.figures, axes=1)
        return self._generate(Request(weights, width, clock, margin, is_final=len(mix) == 1), whole=whole)

    def cheapest_under(self, mix: Floats, clock: Clock) -> Ints:
        """Each cohort's cheapest option, new or old, under a mix [figure, period] that changes with time."""
        weights = np.einsum("ft,ftc->tc", mix, self.figures)
        self._generate(Request(weights, ROUGH_WIDTH, clock))
        return self.cheapest(self.values_of(weights[None])[0])

    def cheapest(self, price: Floats) -> Ints:
        """For each cohort, the first of its options of least `price` [option]."""
        least = np.full(len(self.cohorts.sizes), np.inf)
        np.minimum.at(least, self.cohort, price)
        tied = np.flatnonzero(price <= least[self.cohort])
        first = np.full(len(least), len(self))
        np.minimum.at(first, self.cohort[tied], tied)
        return first

    def amounts(self, figure: int) -> Floats | None:
        """Amounts such that any plan adds a sum of them to a figure, or None if it is not so."""
        found = []
        for source in self._sources:
            if (amounts := source.amounts(self.figures[figure])) is None:
                return None
            found.append(amounts)
        return np.concatenate(found)

    def restate_thresholds(self, mix: Floats) -> None:
        """Wherever that changes no figure, give options the thresholds of age that this mix favours."""
        request = Request(np.tensordot(mix, self.figures, axes=1), ROUGH_WIDTH, Clock())
        is_grouped = _is_grouped(self.study)
        for source in self._sources:
            if self.study.type_of(source.assets[0]).reacts_to_age and not is_grouped[source.assets[0]]:
                source.extend(request)

    def choice_of(self, selection: Selection) -> Ints:
        """An option for each item. Within a cohort, the first get the options that act most."""
        order = np.lexsort((-self.acts[selection.options], self.cohort[selection.options]))
        choice = np.empty_like(self.cohorts.items)
        by_cohort = np.argsort(self.cohorts.of_item, kind="stable")
        choice[by_cohort] = np.repeat(selection.options[order], selection.counts[order])
        return choice

    def policy(self, choice: Ints) -> Policy:
        """The policy in which each item follows its option."""
        used, place = np.unique(choice, return_inverse=True)
        plans, reaction_of = empty_plan(self.study)[: len(used)], np.full(len(used), PLANNED)
        reactions: dict[Reaction, int] = {}
        slot, of_groups = np.full(len(self), -1), list[Conduct]()
        slot[used] = np.arange(len(used))
        for source, indices in zip(self._sources, self._indices, strict=True):
            numbers = np.flatnonzero(slot[indices] >= 0)
            conduct, slots = source.conduct(numbers), slot[indices[numbers]]
            if isinstance(conduct, np.ndarray):
                plans[slots] = conduct
                continue
            for number, each in zip(slots.tolist(), conduct, strict=True):
                if isinstance(each, Conduct):
                    of_groups.append(each)
                else:
                    reaction_of[number] = reactions.setdefault(each, len(reactions))
        plan, reacts = empty_plan(self.study), np.full(len(self.study.assets), PLANNED)
        plan[self.cohorts.items], reacts[self.cohorts.items] = plans[place], reaction_of[place]
        for each in of_groups:
            each.enter(plan, reacts, reactions)
        return Policy(OPTIMAL, plan, tuple(reactions), reacts)

    @plain_interrupt()
    def _generate(self, request: Request, *, whole: bool = False) -> Floats:
        rest = np.full(len(self.cohorts.sizes), np.inf)
        for source in self._sources:
            if not source.complete:
                found = source.extend(request)
                if whole and np.isneginf(found).any():
                    found = source.extend(request._replace(clock=request.clock.without_deadline()))
                rest[self.cohorts.of_asset[source.assets]] = found
        self._take_new_options()
        return rest

    def _take_new_options(self) -> None:
        cohort, acts, values, indices, total = [self.cohort], [self.acts], [self.values], [], len(self)
        for source, known in zip(self._sources, self._indices, strict=True):
            owner, times = ((), ()) if source.complete and len(known) else source.catalogue(len(known))
            indices.append(np.concatenate([known, total + np.arange(len(owner))]) if len(owner) else known)
            if len(owner):
                cohort.append(self.cohorts.of_asset[source.assets[owner]])
                acts.append(np.asarray(times))
                values.append(source.values(self.figures, len(known)).T)
                total += len(owner)
        if total > len(self):
            grown = np.concatenate(cohort), np.concatenate(acts), np.ascontiguousarray(np.hstack(values))
            self.cohort, self.acts, self.values, self._indices = *grown, indices


def _sources(
    study: Study, assets: Ints, committed: ActionIndices, ceilings: Floats | None
) -> Iterator[Source]:
    if len(leaders := assets[_is_grouped(study)[assets]]):
        from wearsim.optimizers.options.groups.source import GroupOptions  # imports Numba

        yield GroupOptions(study, leaders, committed)
    assets = assets[~_is_grouped(study)[assets]]
    by_type = [np.intersect1d(members, assets, assume_unique=True) for members in study.members]
    sequences = [_sequences(kind, study.horizon, committed.shape[1]) for kind in study.types]
    most_listed = _most_listed(sequences, [len(members) for members in by_type])
    hidden = sum(len(members) for kind, members in zip(study.types, by_type, strict=True) if kind.chain)
    for kind, members, options in zip(study.types, by_type, sequences, strict=True):
        if not len(members):
            continue
        if kind.chain:
            from wearsim.optimizers.options.controllers import Controllers  # imports Numba

            yield Controllers(study, kind, members, share=1 / hidden)
        elif kind.reacts_to_age:
            from wearsim.optimizers.options.thresholds import Thresholds  # imports Numba

            yield Thresholds(study, kind, members, ceilings)
        elif options <= most_listed or kind.decides_once:
            state = _RENEWAL_STATE if kind.after_failure == "renew" else 4
            numbers = options * state + study.horizon * COLUMNS
            for batch in batches(study, kind, members, max(1, _BATCH_NUMBERS // numbers)):
                yield ListedPlans(batch, study.horizon, committed[batch.assets], ceilings)
        else:
            yield GeneratedPlans(study, kind, members, committed, ceilings)


def _sequences(kind: AssetType, horizon: int, committed_periods: int) -> int:
    """How many action sequences an asset has, counted no further than is of use."""
    decisions = min(free_decisions(kind, horizon, committed_periods), 20)
    return 0 if kind.reacts else int(len(kind.actions) ** decisions)


def _most_listed(sequences: list[int], cohorts: list[int]) -> int:
    """Types are listed, those with the fewest sequences first, while the table stays small."""
    most, total = ALWAYS_LISTED, 0
    for options, count in sorted(zip(sequences, cohorts, strict=True)):
        total += options * count
        if options > MOST_LISTED or total > MOST_TABLED:
            return max(ALWAYS_LISTED, min(most, options - 1))
        most = max(most, options)
    return most
