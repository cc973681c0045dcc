"""Kinds of asset, with every default and every fall-back of the study file resolved."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearsim.scenarios.lives import LIVES, Life, ProportionalHazard
from wearsim.scenarios.schema.distributions import Exponential, Lognormal, Triangular
from wearsim.scenarios.schema.types import ActionSpec, AnyType, MarkovType, ModeSpec
from wearsim.support.arrays import Bools, Floats, normalised

_EFFECTS = ("cost", "restore", "ageing", "multiplier", "factor", "no_failure_cost")


@dataclass(frozen=True)
class Duration:
    """A distribution of hours. `sd` belongs to lognormal; `low`, `mode` and `high` to triangular."""

    kind: Literal["fixed", "exponential", "lognormal", "triangular"]
    mean: float
    sd: float = 0.0
    low: float = 0.0
    mode: float = 0.0
    high: float = 0.0


def duration_of(spec: float | Exponential | Lognormal | Triangular) -> Duration:
    """The duration that a study describes. One without spread comes back as fixed."""
    match spec:
        case Exponential(mean=mean):
            return Duration("exponential" if mean > 0 else "fixed", mean)
        case Lognormal(mean=mean, sd=sd):
            return Duration("lognormal", mean, sd) if sd > 1e-12 * mean else Duration("fixed", mean)
        case Triangular(low=low, mode=mode, high=high):
            if low == high:
                return Duration("fixed", low)
            return Duration("triangular", (low + mode + high) / 3, low=low, mode=mode, high=high)
    return Duration("fixed", spec)


@dataclass(frozen=True)
class Mode:
    """One severity of failure. With no `repair_hours` the asset's own repair time applies."""

    name: str
    share: float
    cost: float
    repair_hours: Duration | None
    temporary: bool = False


@dataclass(frozen=True)
class Action:
    """An action of any model. An effect that its model lacks is neutral.

    `modes` are those in force under it, never empty. A `markov` action's costs are in the `Chain`.
    """

    name: str
    hours: Duration
    modes: tuple[Mode, ...]
    cost: float = 0.0
    restore: float = 0.0
    ageing: float = 1.0
    multiplier: float = 1.0
    factor: float = 1.0
    no_failure_cost: float = 0.0
    interrupts: bool = False

    @property
    def is_a_job(self) -> bool:
        """Whether it takes the asset out of service, if only for a moment."""
        return self.hours.mean > 0 or self.interrupts


@dataclass(frozen=True, eq=False)
class Chain:
    """The hidden Markov model of a type."""

    states: tuple[str, ...]
    readings: tuple[str, ...]
    initial: Floats  # [state]
    first_observation: Floats  # [state, reading], in period 1
    transition: Floats  # [action, state, next state]
    observation: Floats  # [action, next state, next reading]
    failure: Floats  # [action, state]: the chance of a failure, the action's factor included
    cost: Floats  # [action, state], for an asset of size 1
    operating_cost: Floats  # [action, state]
    renews: bool  # a failure leads to the first state
    down: Bools  # [state]: for the whole of a period that begins in it


@dataclass(frozen=True, eq=False)
class AssetType:
    """A kind of asset. The numbers that a row may override are in `Assets`."""

    name: str
    model: str  # "rate", "risk", "markov" or a name in `LIVES`
    decides_once: bool
    after_failure: Literal["minimal", "renew", "retire"]
    actions: tuple[Action, ...]
    repair_hours: Duration
    chain: Chain | None  # of a `markov` model
    life: Life | None  # of an ageing model
    decides_by_age: bool = False
    unit: str | None = None  # of use, in which users give and read its ages

    @property
    def ages(self) -> bool:
        """Whether its model is an ageing one, with an age, a scale and a shape."""
        return self.life is not None

    @property
    def reacts_to_age(self) -> bool:
        """Whether its best policy is one of thresholds. With one action there is nothing to decide."""
        return self.decides_by_age and len(self.actions) > 1

    @property
    def reacts(self) -> bool:
        """Whether its best policy is no fixed plan."""
        return self.chain is not None or self.reacts_to_age

    @property
    def has_temporary_faults(self) -> bool:
        return any(mode.temporary for action in self.actions for mode in action.modes)

    @property
    def interrupts_by_work(self) -> bool:
        return any(action.interrupts for action in self.actions)

    @property
    def action_names(self) -> tuple[str, ...]:
        return tuple(action.name for action in self.actions)

    def effect(self, name: str) -> Floats:
        """One numeric field of `Action`, for each action."""
        return np.array([getattr(action, name) for action in self.actions], dtype=float)


def build_type(name: str, spec: AnyType, hazard_factor: float | None = None) -> AssetType:
    life = LIVES.get(spec.model)
    return AssetType(
        name=name,
        model=spec.model,
        decides_once=spec.decide == "once",
        after_failure=getattr(spec, "after_failure", "minimal"),
        actions=tuple(_action(action, spec) for action in spec.actions),
        repair_hours=duration_of(spec.repair_hours),
        chain=_chain(spec) if isinstance(spec, MarkovType) else None,
        life=ProportionalHazard(life, hazard_factor) if life and hazard_factor else life,
        decides_by_age=spec.decide == "by_age",
        unit=getattr(spec, "unit", None),
    )


def _action(spec: ActionSpec, owner: AnyType) -> Action:
    names = ("factor",) if isinstance(owner, MarkovType) else _EFFECTS
    effects = {name: getattr(spec, name) for name in names if hasattr(spec, name)}
    modes = _modes(spec.modes or owner.modes)
    return Action(spec.name, duration_of(spec.hours), modes, interrupts=spec.interrupts, **effects)


def _modes(specs: tuple[ModeSpec, ...] | None) -> tuple[Mode, ...]:
    if not specs:
        return (Mode("failure", 1.0, 0.0, None),)
    total = sum(spec.share for spec in specs)
    return tuple(
        Mode(
            spec.name,
            spec.share / total,
            spec.cost,
            None if spec.repair_hours is None else duration_of(spec.repair_hours),
            spec.temporary,
        )
        for spec in specs
    )


def _chain(spec: MarkovType) -> Chain:
    ones = np.ones(len(spec.states))
    probability = ones * np.array(spec.probability or 0.0)
    return Chain(
        states=spec.states,
        readings=spec.readings,
        initial=normalised(spec.initial),
        first_observation=normalised(spec.observation),
        transition=normalised([action.transition or spec.transition for action in spec.actions]),
        observation=normalised([action.observation or spec.observation for action in spec.actions]),
        failure=np.minimum(1.0, [probability * action.factor for action in spec.actions]),
        cost=np.array([ones * np.array(action.cost) for action in spec.actions]),
        operating_cost=np.array([ones * np.array(action.operating_cost) for action in spec.actions]),
        renews=spec.after_failure == "renew",
        down=np.isin(spec.states, spec.down),
    )
