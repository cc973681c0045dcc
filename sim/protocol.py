"""How a policy plugs into the agent engine, and all that it may see.

The views are the operator's own records. They hold no hidden state, no random number and no way
back to the simulation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeGuard

from wearsim.policies.policy import Policy

BELIEF_TOLERANCE = 1e-12  # a belief exceeds a level by more than this, so that rounding never decides


@dataclass(slots=True, eq=False)
class AssetView:
    """What is known of one asset at the start of a period."""

    id: str
    index: int  # its place in `FleetView.assets`
    type: str
    actions: tuple[str, ...]  # the first is what happens when nobody acts
    size: float
    customers: float  # how many its failure interrupts
    labels: Mapping[str, str]  # the other columns of its row
    age: float | None = None  # ageing models only: the virtual age, as if never down, in its type's unit
    reading: str | None = None  # `markov` only: this period's
    last_action: str | None = None  # what was really done in the last period, whatever was asked for
    failed: bool = False  # in the last period
    failures: int = 0  # so far
    down: bool = False  # for a job; being down by a hidden state does not show
    retired: bool = False
    group: str | None = None  # its own, in a study with `groups`
    top_group: str | None = None


@dataclass(slots=True, eq=False)
class FleetView:
    """What is known of the whole fleet. Money is undiscounted."""

    assets: Sequence[AssetView] = field(repr=False)
    horizon: int
    period: int = 1  # numbered from 1
    spent: float = 0.0  # on actions begun and failures repaired, so far
    committed: float = 0.0  # the price of the actions asked for in this period so far
    queue: int = 0  # jobs that wait for a crew
    spares: dict[str, int] = field(default_factory=dict)  # by type with a store: on the shelf


class CustomPolicy(Protocol):
    """A policy written in Python.

    Each replication gets its own deep copy of the object, so that it may keep notes on itself. One
    that has a `reset()` method is not copied: that is called before each replication instead.
    """

    def decide(self, asset: AssetView, fleet: FleetView) -> str | None:
        """The name of the action for this asset in this period. None means its first action."""


AnyPolicy = Policy | CustomPolicy


def is_custom(policy: object) -> TypeGuard[CustomPolicy]:
    """Whether this is a user's own policy: an object with a `decide` method, or the class of one."""
    return callable(getattr(policy, "decide", None))


def policy_name(policy: AnyPolicy) -> str:
    """Its `name`, or else that of its class."""
    name = getattr(policy, "name", None)
    return name if isinstance(name, str) else getattr(policy, "__name__", type(policy).__name__)
