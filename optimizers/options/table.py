"""The option table: every option known so far, with what it adds to the objective and the limits."""

import copy
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from wearsim.optimizers.options.area_blocks import WHOLE, Block, BlockFigures, Figures, find_blocks
from wearsim.optimizers.options.cohorts import Cohorts, find_cohorts, is_grouped, merged_cohorts
from wearsim.optimizers.options.generated import GeneratedPlans
from wearsim.optimizers.options.listed import ListedPlans, free_decisions
from wearsim.optimizers.options.source import ROUGH_WIDTH, Conduct, Request, Source
from wearsim.optimizers.options.values import DenseValues, Piece, SparseValues, Values
from wearsim.policies.closed_forms.plans import batches
from wearsim.policies.lookup import OPTIMAL
from wearsim.policies.policy import PLANNED, Policy, Reaction, empty_plan
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.metrics import COLUMNS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats, Ints
from wearsim.support.clock import Clock
from wearsim.support.interrupts import plain_interrupt

if TYPE_CHECKING:
    from wearsim.optimizers.options.groups.source import GroupOptions

MOST_LISTED = 7_000  # sequences for one asset
ALWAYS_LISTED = 32  # sequences for one asset, however large the fleet
MOST_TABLED = 400_000  # options listed in all, past which they are generated
MOST_DENSE = 24  # figures, if they are of several areas
_BATCH_NUMBERS = 2_000_000
_RENEWAL_STATE = 100  # about how many numbers hold a distribution of age


class Selection(NamedTuple):
    """A plan for the whole fleet: `counts[i]` assets of its cohort follow `options[i]`."""

    options: Ints
    counts: Ints

    def followers(self, options: int) -> Ints:
        """How many assets follow each of a table's options."""
        return np.bincount(self.options, self.counts, options).astype(np.int64)


class OptionTable:
    """Options are only ever added, so their indices last. The first option of each cohort is its oldest.

    `values` are for the figures last given to `measure`: the objective, then the limits.
    Options with a job above the `ceilings` are left out.
    """

    def __init__(
        self, study: Study, committed: ActionIndices, ceilings: Floats | None, cohorts: Cohorts | None = None
    ) -> None:
        self.study, self.ceilings, self._committed = study, ceilings, committed
        self.cohorts = cohorts or find_cohorts(study, committed)
        self.blocks = find_blocks(study, self.cohorts.of_asset)
        self.block_of_cohort = np.empty_like(self.cohorts.first)
        for number, block in enumerate(self.blocks):
            self.block_of_cohort[block.cohorts] = number
        self._sources = list(_sources(study, self.blocks, self.cohorts.first, committed, ceilings))
        self._indices = [np.zeros(0, dtype=np.int64) for _ in self._sources]  # of each source's options
        self._set_figures(Figures.of_whole(np.zeros((1, study.horizon, COLUMNS))))
        self.cohort = np.zeros(0, dtype=np.int64)
        self.acts = np.zeros(0)  # how many times an option takes an action other than the first
        self.values: Values = DenseValues.empty(1)
        self._terms = self.figures.weights, self.values.matrix  # of the last weighted sum

    def __len__(self) -> int:
        return len(self.cohort)

    @property
    def complete(self) -> bool:
        return all(source.complete for source in self._sources)

    @property
    def approximable(self) -> list[GeneratedPlans]:
        return [each for each in self._sources if isinstance(each, GeneratedPlans) and each.can_approximate]

    @property
    def has_many_areas(self) -> bool:
        return isinstance(self.values, SparseValues)

    @property
    def of_groups(self) -> "list[GroupOptions]":
        in_group = is_grouped(self.study)
        return [cast("GroupOptions", each) for each in self._sources if in_group[each.assets[0]]]

    def coarse(self, most: int) -> "OptionTable":
        """A new table, with the same figures, in which about so many cohorts stand for all."""
        merged = merged_cohorts(self.study, self.cohorts, self.block_of_cohort, most)
        table = OptionTable(self.study, self._committed, self.ceilings, merged)
        table.measure(self.figures)
        return table

    def part(self, options: Ints, figures: Ints, values: Floats) -> "OptionTable":
        """A table of these options alone, with such `values` for some figures. It only serves to choose."""
        part = copy.copy(self)
        cohorts, part.cohort = np.unique(self.cohort[options], return_inverse=True)
        part.cohorts = self.cohorts._replace(
            first=self.cohorts.first[cohorts], sizes=self.cohorts.sizes[cohorts]
        )
        part.acts, part.values, part.block_of_cohort = self.acts[options], DenseValues(values), 0 * cohorts
        part.figures, part._sources, part._indices = self.figures.some(figures), [], []
        return part

    def adopt(self, source: GeneratedPlans, positions: Ints, plans: ActionIndices) -> Ints:
        """The options, new or old, that stand for plans [asset, period] of some of a source's assets."""
        numbers = source.adopt(positions, plans)
        self._take_new_options()
        return self._indices[self._sources.index(source)][numbers]

    def measure(self, figures: Figures) -> None:
        if not all(map(np.array_equal, figures, self.figures)):
            self._set_figures(figures)
            is_sparse = len(figures.areas) > MOST_DENSE and len(set(figures.areas.tolist()) - {WHOLE}) > 1
            known = zip(self._sources, self._indices, strict=True)
            pieces = [self._piece(source, indices, 0) for source, indices in known if len(indices)]
            self.values = (
                (SparseValues if is_sparse else DenseValues).empty(len(figures.areas)).with_pieces(pieces)
            )
        if not len(self):
            self._take_new_options()

    def measure_sum(self, shares: Floats, terms: Floats, limits: Floats) -> None:
        """For an objective that is a weighted sum. A front tries many shares, so the terms are kept."""
        figures = np.concatenate([terms, limits])
        if not np.array_equal(figures, self._terms[0]) or self._terms[1].shape[1] != len(self):
            self._terms = figures, self.values_of(figures)
        weights, values = (
            np.concatenate([np.tensordot(shares, each[: len(terms)], 1)[None], each[len(terms) :]])
            for each in self._terms
        )
        self._set_figures(Figures.of_whole(weights))
        self.values = DenseValues(values)

    def _set_figures(self, figures: Figures) -> None:
        self.figures, self._by_block = figures, [block.part_of(figures) for block in self.blocks]

    def _block_of(self, source: Source) -> int:
        return int(self.block_of_cohort[self.cohorts.of_asset[source.assets[0]]])

    def figures_of(self, source: Source) -> BlockFigures:
        return self._by_block[self._block_of(source)]

    def _piece(self, source: Source, options: Ints, first: int) -> Piece:
        """Of the source's options from `first` on."""
        rows, weights = self.figures_of(source)
        return Piece(options, rows, source.values(weights, first)[: len(options)])

    def values_of(self, figures: Floats) -> Floats:
        """[figure, option]: what each adds to `figures` [figure, period, column] of the whole study."""
        by_block = [block.part_of(Figures.of_whole(figures)).weights for block in self.blocks]
        return self._values_under(by_block)

    def _values_under(self, by_block: list[Floats]) -> Floats:
        values = np.empty((len(by_block[0]), len(self)))
        for source, indices in zip(self._sources, self._indices, strict=True):
            if len(indices):
                values[:, indices] = source.values(by_block[self._block_of(source)], 0)[: len(indices)].T
        return values

    def _mixed(self, mix: Floats) -> list[Floats]:
        """By block: the weights of a mix of the figures."""
        return [np.tensordot(mix[rows], weights, axes=1) for rows, weights in self._by_block if self._sources]

    def extend(
        self, mix: Floats, width: int, clock: Clock, margin: float | None = None, *, whole: bool = False
    ) -> Floats:
        """Generate the options that are cheapest under a mix of the figures.

        Returns, for each cohort, a price below which no option is missing from the table.
        Unless it must be `whole`, that is minus infinity for those that there was no time for.
        """
        requests = [Request(each, width, clock, margin, is_final=len(mix) == 1) for each in self._mixed(mix)]
        return self._generate(requests, whole=whole)

    def cheapest_under(self, mix: Floats, clock: Clock) -> Ints:
        """Each cohort's cheapest option, new or old, under a mix [figure, period] that changes with time."""
        by_block = [np.einsum("ft,ftc->tc", mix[rows], weights) for rows, weights in self._by_block]
        self._generate([Request(each, ROUGH_WIDTH, clock) for each in by_block])
        return self.cheapest(self._values_under([each[None] for each in by_block])[0])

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
        if self.figures.areas[figure] != WHOLE:
            return None
        found = []
        for source in self._sources:
            rows, weights = self.figures_of(source)
            if (amounts := source.amounts(weights[rows.searchsorted(figure)])) is None:
                return None
            found.append(amounts)
        return np.concatenate(found)

    def restate_thresholds(self, mix: Floats) -> None:
        """Wherever that changes no figure, give options the thresholds of age that this mix favours."""
        by_block, in_group = self._mixed(mix), is_grouped(self.study)
        for source in self._sources:
            if self.study.type_of(source.assets[0]).reacts_to_age and not in_group[source.assets[0]]:
                source.extend(Request(by_block[self._block_of(source)], ROUGH_WIDTH, Clock()))

    def restated(self, policy: Policy, mix: Floats) -> Policy:
        """The same for the members of groups, once their policy is chosen."""
        for source in self.of_groups:
            rows, weights = self.figures_of(source)
            policy = source.restated(policy, np.tensordot(mix[rows], weights, axes=1))
        return policy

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
    def _generate(self, requests: list[Request], *, whole: bool = False) -> Floats:
        """There is a request for each block."""
        rest = np.full(len(self.cohorts.sizes), np.inf)
        for source in self._sources:
            if not source.complete:
                request = requests[self._block_of(source)]
                found = source.extend(request)
                if whole and np.isneginf(found).any():
                    found = source.extend(request._replace(clock=request.clock.without_deadline()))
                rest[self.cohorts.of_asset[source.assets]] = found
        self._take_new_options()
        return rest

    def _take_new_options(self) -> None:
        cohort, acts, pieces, indices, total = [self.cohort], [self.acts], [], [], len(self)
        for source, known in zip(self._sources, self._indices, strict=True):
            owner, times = ((), ()) if source.complete and len(known) else source.catalogue(len(known))
            indices.append(np.concatenate([known, total + np.arange(len(owner))]) if len(owner) else known)
            if len(owner):
                cohort.append(self.cohorts.of_asset[source.assets[owner]])
                acts.append(np.asarray(times))
                pieces.append(self._piece(source, indices[-1][len(known) :], len(known)))
                total += len(owner)
        if total > len(self):
            grown = np.concatenate(cohort), np.concatenate(acts), self.values.with_pieces(pieces)
            self.cohort, self.acts, self.values, self._indices = *grown, indices


def _sources(
    study: Study, blocks: list[Block], firsts: Ints, committed: ActionIndices, ceilings: Floats | None
) -> Iterator[Source]:
    """`firsts` are the assets that stand for the cohorts."""
    kinds = np.where(is_grouped(study), len(study.types), study.assets.type_index)
    counts = np.bincount(kinds[firsts], minlength=len(study.types))[: len(study.types)].tolist()
    sequences = [_sequences(kind, study.horizon, committed.shape[1]) for kind in study.types]
    most_listed = _most_listed(sequences, counts)
    hidden = sum(count for kind, count in zip(study.types, counts, strict=True) if kind.chain)
    for own, cohorts in blocks:
        assets = firsts[cohorts]
        if len(leaders := assets[kinds[assets] == len(study.types)]):
            from wearsim.optimizers.options.groups.source import GroupOptions  # imports Numba

            yield GroupOptions(own, leaders, committed)
        for index in np.setdiff1d(kinds[assets], len(study.types)).tolist():
            kind, members, options = study.types[index], assets[kinds[assets] == index], sequences[index]
            if kind.chain:
                from wearsim.optimizers.options.controllers import Controllers  # imports Numba

                yield Controllers(own, kind, members, share=1 / hidden)
            elif kind.reacts_to_age:
                from wearsim.optimizers.options.thresholds import Thresholds  # imports Numba

                yield Thresholds(own, kind, members, ceilings)
            elif options <= most_listed or kind.decides_once:
                state = _RENEWAL_STATE if kind.after_failure == "renew" else 4
                numbers = options * state + study.horizon * own.columns
                for batch in batches(own, kind, members, max(1, _BATCH_NUMBERS // numbers)):
                    yield ListedPlans(batch, study.horizon, committed[batch.assets], ceilings)
            else:
                yield GeneratedPlans(own, kind, members, committed, ceilings, counts[index])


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
