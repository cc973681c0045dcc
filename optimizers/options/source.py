"""What the option table asks of the code that knows a wear model."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from wearsim.policies.policy import Reaction
from wearsim.support.arrays import ActionIndices, Floats, Ints
from wearsim.support.clock import Clock

ROUGH_WIDTH = 1  # enough to steer the prices, with hardly any bound
QUICK_WIDTH = 8  # enough to settle them; a proof may need more


class Request(NamedTuple):
    """A call for the options that are cheapest when a ledger costs `weights` [period, column]."""

    weights: Floats
    width: int  # how many candidates a search may hold for each asset
    clock: Clock
    margin: float | None = None  # list all within this of the cheapest; None asks only for the cheapest
    is_final: bool = False  # there are no limits, so the cheapest options are the answer

    @property
    def is_quick(self) -> bool:
        return self.margin is None and self.width <= QUICK_WIDTH


class Conduct(NamedTuple):
    """What the assets of one top group do."""

    assets: Ints
    plans: ActionIndices
    reactions: dict[int, Reaction]  # by asset, for those that react

    def enter(self, plan: ActionIndices, reaction_of: Ints, reactions: dict[Reaction, int]) -> None:
        """Into the parts of a `Policy`. `reactions` numbers them."""
        plan[self.assets] = self.plans
        for asset, reaction in self.reactions.items():
            plan[asset], reaction_of[asset] = 0, reactions.setdefault(reaction, len(reactions))


class Source(Protocol):
    """The options of some assets of one type, or of top groups. They are numbered from 0, and only grow."""

    @property
    def assets(self) -> Ints:
        """Its assets, each standing for a cohort."""

    @property
    def complete(self) -> bool:
        """Whether it holds every option there is."""

    def extend(self, request: Request) -> Floats:
        """Add options. Returns, for each asset, a price below which no option is still missing."""

    def catalogue(self, first: int) -> tuple[Ints, Floats]:
        """From option `first` on: the position of its asset in `assets`, and how many times it acts."""

    def values(self, figures: Floats, first: int) -> Floats:
        """From option `first` on: what it adds to each of `figures` [figure, period, column]."""

    def amounts(self, weights: Floats) -> Floats | None:
        """Amounts such that any option adds a sum of them to a figure, or None if it is not so."""

    def conduct(self, numbers: Ints) -> ActionIndices | Sequence[Reaction] | Sequence[Conduct]:
        """The plans [option, period], or the reactions, that options stand for."""
