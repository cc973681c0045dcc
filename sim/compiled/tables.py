"""A study and a policy as tables of records, which is what compiled code can read."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearsim.policies.policy import (
    AgeThresholds,
    AgeTrigger,
    BeliefTrigger,
    JointController,
    Policy,
    Reaction,
)
from wearsim.scenarios.asset_types import Chain
from wearsim.scenarios.study import Study
from wearsim.sim.compiled.formulas import curve_fields
from wearsim.sim.compiled.simd import VECTOR_WIDTH
from wearsim.sim.draws import Law, asset_keys, cumulative, law_of
from wearsim.sim.end_states import end_places
from wearsim.support.arrays import ActionIndices, Floats

Records = NDArray[np.void]

AGEING, RATE, RISK, MARKOV = range(4)
MINIMAL, RENEW, RETIRE = range(3)
BY_AGE, BY_THRESHOLDS, BY_BELIEF, BY_GRAPH, JOINTLY = range(5)
_MODELS, _AFTER_FAILURE = {"rate": RATE, "risk": RISK, "markov": MARKOV}, ("minimal", "renew", "retire")


def record(whole: str, real: str = "", **others: Any) -> np.dtype[np.void]:
    """A record with these integer fields, float fields and others."""
    kinds = dict.fromkeys(whole.split(), "i8") | dict.fromkeys(real.split(), "f8") | others
    return np.dtype(list(kinds.items()), align=True)


LAW = record("family", " ".join(Law._fields[1:]))
_OWN_NUMBERS = "size age scale shape usage rate probability failure_cost downtime_cost repair_hours"
_EFFECTS = "cost restore ageing multiplier factor no_failure_cost"

# `actions`, `modes`, `chain` and `reaction` are rows of those tables, the first where there are several.
# `waiting` and `switched` are shares of all customers. If it `fails_alike`, each failure has `usual_cost`
# and `usual_hours`, whatever the action. `cumulative_hazard` and `age_at` are the addresses of its life's.
# `end` is its place in a row of end states, and `known_chain` its chain as beliefs are worked out by it.
# Under a joint controller it is that `member`, with so many `signals`, which count in strides.
ASSET = record(
    "index type model after_failure once actions chain reaction fails_alike"
    " cumulative_hazard age_at hazard_rises end known_chain group member first_stride stride signals"
    " is_reclosed",
    f"{_OWN_NUMBERS} waiting switched kw_waiting kw_switched usual_cost usual_hours hazard_factor",
    key="u8",
)
# An action `is_booked` unless it is a `markov` one that can cost neither money nor time.
ACTION = record("modes mode_count takes_time is_booked interrupts", _EFFECTS, hours=LAW)
MODE = record("usual_repair temporary", "shares_so_far cost", repair=LAW)
# Each array of a `Chain` is given by where it starts in `Tables.numbers`.
CHAIN = record(
    "states readings renews can_fail can_be_down"
    " initial first_observation transition observation failure cost operating_cost down"
)
# A `Controller`'s arrays start at these places in `Tables.links`; its `values` are in `Tables.numbers`.
# Of `AgeThresholds`, `stages` are the starts, and `values` the ages.
# Of a `JointController`, `state` is the number of assets, and `stages` that of joint signals.
REACTION = record("rule action state chain first actions successor stages values", "level")
ABSENT = -1
# The `cause` of a permanent fault is the index of its own draws.
OUTAGE = record("replication asset period cause", "moment hours")
TEMPORARY_FAULT, PLANNED_OUTAGE, EVERY_REPLICATION = -1, -2, -1


class Tables(NamedTuple):
    assets: Records
    actions: Records
    modes: Records
    chains: Records
    reactions: Records
    plan: ActionIndices
    numbers: Floats
    links: NDArray[np.int64]
    horizon: int
    period_hours: float
    switching_hours: float
    skipped_work: float
    may_miss_work: bool
    counts_future: bool
    logs_outages: bool  # instead of booking them, where the assets' own fields do not say whom they interrupt
    outages: Records  # each run has its own
    logged: NDArray[np.int64]  # how many there have been, even if they did not all fit


class _Buffer:
    """Arrays of any shapes, laid end to end."""

    def __init__(self, kind: type) -> None:
        self._parts: list[NDArray[Any]] = [np.zeros(0, kind)]
        self._size = 0

    def add(self, array: NDArray[Any] | None) -> int:
        if array is None:
            return ABSENT
        self._parts.append(array.ravel().astype(self._parts[0].dtype))
        self._size += array.size
        return self._size - array.size

    def joined(self) -> NDArray[Any]:
        return np.concatenate(self._parts)


def tables_of(study: Study, policy: Policy) -> Tables:
    numbers, links = _Buffer(np.float64), _Buffer(np.int64)
    chains = [_chain(kind.chain, numbers, to_draw_from=True) for kind in study.types if kind.chain]
    assets = _assets(study, policy)
    if study.counts_future:
        assets["end"], assets["known_chain"] = end_places(study)[:-1], assets["chain"] + len(chains)
        chains += [_chain(kind.chain, numbers, to_draw_from=False) for kind in study.types if kind.chain]
    reactions = [_reaction(each, chains, numbers, links) for each in policy.reactions]
    return Tables(
        assets,
        *_actions_and_modes(study),
        np.array(chains, CHAIN),
        np.array(reactions, REACTION),
        np.require(policy.plan, np.int16, ["C", "W"]),
        np.append(numbers.joined(), np.zeros(VECTOR_WIDTH)),
        links.joined(),
        study.horizon,
        study.period_hours,
        float(study.network.switching_hours) if study.network else 0.0,
        float(study.operations.skipped_work),
        study.operations.may_miss_work,
        study.counts_future,
        study.zones is not None,
        np.zeros(0, OUTAGE),
        np.zeros(1, np.int64),
    )


def _assets(study: Study, policy: Policy) -> Records:
    fleet, types, table = study.assets, study.types, np.zeros(len(study.assets), ASSET)
    by_type = {
        "model": [AGEING if kind.ages else _MODELS[kind.model] for kind in types],
        "after_failure": [_AFTER_FAILURE.index(kind.after_failure) for kind in types],
        "once": [kind.decides_once for kind in types],
        "actions": np.cumsum([0] + [len(kind.actions) for kind in types]),
        "chain": np.cumsum([kind.chain is not None for kind in types]) - 1,
    }
    for name, values in by_type.items():
        table[name] = np.asarray(values)[fleet.type_index]
    for name in _OWN_NUMBERS.split():
        table[name] = getattr(fleet, name)
    table["index"], table["type"] = np.arange(len(fleet)), fleet.type_index
    table["key"], table["reaction"] = asset_keys(fleet.ids), policy.reaction_of
    table["group"] = study.groups.of_asset if study.groups else ABSENT
    _note_joint_places(policy, table)
    _note_hazards(study, table)
    _note_usual_failures(study, table)
    table["is_reclosed"] = study.is_reclosed
    if study.network and study.zones is None:
        waiting, switched, table["kw_waiting"], table["kw_switched"] = fleet.interruption
        table["waiting"], table["switched"] = (
            waiting / study.network.customers,
            switched / study.network.customers,
        )
    return table


def _note_joint_places(policy: Policy, table: Records) -> None:
    for index, reaction in enumerate(policy.reactions):
        if isinstance(reaction, JointController):
            own, readings = policy.reaction_of == index, [len(chain.readings) for chain in reaction.chains]
            table["member"][own], table["signals"][own] = np.arange(len(readings)), reaction.signals
            for name, sizes in (("first_stride", readings), ("stride", reaction.signals)):
                table[name][own] = math.prod(sizes) // np.cumprod(sizes)


def _note_hazards(study: Study, table: Records) -> None:
    for kind, members in zip(study.types, study.members, strict=True):
        if kind.life is None:
            table["shape"][members] = 1.0
        elif len(members):
            for name, value in curve_fields(kind.life).items():
                table[name][members] = value
            table["hazard_rises"][members] = kind.life.hazard_rises(study.assets.shape[members])


def _note_usual_failures(study: Study, table: Records) -> None:
    for kind, members in zip(study.types, study.members, strict=True):
        mode, *others = {mode for action in kind.actions for mode in action.modes}
        repair = mode.repair_hours or kind.repair_hours
        if not (others or mode.temporary) and repair.kind == "fixed":
            own = table["repair_hours"][members]
            table["fails_alike"][members] = True
            table["usual_cost"][members] = table["failure_cost"][members] + mode.cost
            table["usual_hours"][members] = np.where(
                np.isnan(own) | bool(mode.repair_hours), repair.mean, own
            )


def _actions_and_modes(study: Study) -> tuple[Records, Records]:
    actions: list[tuple[Any, ...]] = []
    modes: list[tuple[Any, ...]] = []
    for kind in study.types:
        chain = kind.chain
        for index, action in enumerate(kind.actions):
            effects = (getattr(action, name) for name in _EFFECTS.split())
            takes_time = action.is_a_job
            is_booked = (
                not chain or takes_time or chain.cost[index].any() or chain.operating_cost[index].any()
            )
            flags = takes_time, is_booked, action.interrupts
            actions.append((len(modes), len(action.modes), *flags, *effects, law_of(action.hours)))
            shares = cumulative(np.array([mode.share for mode in action.modes]))
            modes += [
                (
                    mode.repair_hours is None,
                    mode.temporary,
                    share,
                    mode.cost,
                    law_of(mode.repair_hours or kind.repair_hours),
                )
                for mode, share in zip(action.modes, shares, strict=True)
            ]
    return np.array(actions, ACTION), np.array(modes, MODE)


def _chain(chain: Chain, numbers: _Buffer, *, to_draw_from: bool) -> tuple[int, ...]:
    """The study's chains have running sums in their rows. Those that policies believe have chances."""
    rows = [chain.initial, chain.first_observation, chain.transition, chain.observation]
    arrays = [
        *(map(cumulative, rows) if to_draw_from else rows),
        chain.failure,
        chain.cost,
        chain.operating_cost,
        chain.down,
    ]
    return (
        len(chain.states),
        len(chain.readings),
        chain.renews,
        bool(chain.failure.any()),
        bool(chain.down.any()),
        *map(numbers.add, arrays),
    )


def _reaction(
    reaction: Reaction, chains: list[tuple[int, ...]], numbers: _Buffer, links: _Buffer
) -> tuple[float, ...]:
    no_graph = (ABSENT,) * 5
    if isinstance(reaction, AgeTrigger):
        return (BY_AGE, reaction.action, ABSENT, ABSENT, *no_graph, reaction.age)
    if isinstance(reaction, AgeThresholds):
        actions = links.add(reaction.action)
        starts = links.add(reaction.starts)
        ages = numbers.add(reaction.ages)
        return (BY_THRESHOLDS, ABSENT, ABSENT, ABSENT, ABSENT, actions, ABSENT, starts, ages, 0.0)
    if isinstance(reaction, JointController):
        first, actions, successor = map(links.add, (reaction.first, reaction.action, reaction.successor))
        members, signals = reaction.action.shape[1], reaction.successor.shape[1]
        return (JOINTLY, ABSENT, members, ABSENT, first, actions, successor, signals, ABSENT, 0.0)
    chains.append(_chain(reaction.chain, numbers, to_draw_from=False))
    if isinstance(reaction, BeliefTrigger):
        return (BY_BELIEF, reaction.action, reaction.state, len(chains) - 1, *no_graph, reaction.above)
    graph = map(links.add, (reaction.first, reaction.action, reaction.successor, reaction.stages))
    values = numbers.add(None if reaction.stages is None else reaction.values)
    return (BY_GRAPH, ABSENT, ABSENT, len(chains) - 1, *graph, values, 0.0)
