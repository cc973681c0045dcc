"""A policy for a whole study: a fixed plan for some assets, and reactions for the others."""

import math
from dataclasses import dataclass

import numpy as np

from wearsim.scenarios.asset_types import AssetType, Chain
from wearsim.scenarios.study import Study
from wearsim.support.arrays import ActionIndices, Floats, Ints
from wearsim.support.errors import refusal

AGE_TOLERANCE = 1e-9
PLANNED = -1  # in `Policy.reaction_of`


@dataclass(frozen=True, eq=False)
class Controller:
    """A condition-based policy as a graph: act as the node says, then follow what is seen.

    An optimiser also leaves each node's alpha vector, and which nodes belong to which period. With
    them the graph can be entered again from any belief, as when work that it asked for was not done.
    """

    chain: Chain  # what the policy believes, whatever the scenario
    first: Ints  # [reading]: the node of period 1
    action: Ints  # [node]
    successor: Ints  # [node, failed, reading]; never followed from the last period
    values: Floats | None = None  # [node, state]: the cost to go that the optimiser minimised
    stages: Ints | None = None  # period t, from 0, has the nodes from stages[t] to before stages[t + 1]

    @classmethod
    def of_plan(cls, chain: Chain, plan: ActionIndices) -> "Controller":
        """One that takes an action for each period, whatever it sees."""
        onward = np.tile(np.roll(np.arange(len(plan)), -1)[:, None, None], (1, 2, len(chain.readings)))
        return cls(chain, np.zeros(len(chain.readings), dtype=np.int64), plan.astype(np.int64), onward)

    def best_node(self, period: int, belief: Floats) -> int | None:
        """The node to use at a belief, in a period counted from 0; None without alpha vectors."""
        if self.values is None or self.stages is None:
            return None
        start, end = self.stages[period : period + 2]
        return int(start + np.argmin(self.values[start:end] @ belief))


@dataclass(frozen=True, eq=False)
class JointController:
    """A `Controller` for all the assets of one top group together, in the study's order.

    What is seen of one is its signal: its reading, plus the number of its readings if it failed and can fail.
    Joint readings, signals and states count with the last asset fastest.
    """

    chains: tuple[Chain, ...]  # what the policy believes
    first: Ints  # [joint reading]
    action: Ints  # [node, asset]
    successor: Ints  # [node, joint signal]
    values: Floats  # [node, joint state]
    stages: Ints

    @property
    def signals(self) -> tuple[int, ...]:
        return tuple(map(signals_of, self.chains))


def signals_of(chain: Chain) -> int:
    return len(chain.readings) * (2 if chain.failure.any() else 1)


@dataclass(frozen=True)
class AgeTrigger:
    """Act when the virtual age, counted as if never down, is at least `age` less `AGE_TOLERANCE`."""

    action: int
    age: float  # in the type's unit of use, or else in periods


@dataclass(frozen=True, eq=False)
class AgeThresholds:
    """In each period, some rising ages, the first of them 0. The last that is reached says what is done.

    Ages are counted and compared as by an `AgeTrigger`.
    """

    starts: Ints  # period t, from 0, has the thresholds from starts[t] to before starts[t + 1]
    ages: Floats
    action: Ints

    @classmethod
    def of(cls, reaction: "AgeTrigger | AgeThresholds", horizon: int) -> "AgeThresholds":
        if isinstance(reaction, AgeThresholds):
            return reaction
        ages, action = np.tile([0.0, reaction.age], horizon), np.tile([0, reaction.action], horizon)
        return cls(2 * np.arange(horizon + 1), ages, action)

    def in_period(self, period: int) -> tuple[Floats, Ints]:
        own = slice(*self.starts[period : period + 2])
        return self.ages[own], self.action[own]


@dataclass(frozen=True, eq=False)
class BeliefTrigger:
    """Act when the probability of `state`, as `chain` has it, exceeds `above`."""

    chain: Chain
    action: int
    state: int
    above: float


ByAge = AgeTrigger | AgeThresholds
Reaction = Controller | JointController | BeliefTrigger | ByAge


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """What is done to each asset in each period.

    `plan` [asset, period] holds the index of the action in force: an asset that decides once has the
    same in every column. It counts only where `reaction_of` is `PLANNED`; elsewhere that array
    indexes `reactions`. A trigger that does not fire means the first action. Where work waits for
    crews, that of the asset with the lowest `priority` is begun first.
    """

    name: str
    plan: ActionIndices
    reactions: tuple[Reaction, ...]
    reaction_of: Ints
    priority: Floats | None = None  # [asset]: infinite for one that has none

    @property
    def order(self) -> Ints:
        """The assets by priority, and else as the study lists them."""
        return (
            np.arange(len(self.plan)) if self.priority is None else np.argsort(self.priority, kind="stable")
        )

    def __repr__(self) -> str:
        reacting = int((self.reaction_of != PLANNED).sum())
        return f"<Policy {self.name!r}: {len(self.plan) - reacting:,} assets planned, {reacting:,} reacting>"


def empty_plan(study: Study) -> ActionIndices:
    """The plan in which nobody acts."""
    return np.zeros((len(study.assets), study.horizon), dtype=np.int16)


def planned(name: str, plan: ActionIndices) -> Policy:
    """The policy that follows a plan for every asset."""
    return Policy(name, plan, (), np.full(len(plan), PLANNED))


def named_priority(study: Study, policy: Policy) -> dict[str, float]:
    """By asset id, for those that have one. Whole numbers are given as such."""
    pairs = () if policy.priority is None else zip(study.assets.ids, policy.priority.tolist(), strict=True)
    return {asset: int(rank) if rank.is_integer() else rank for asset, rank in pairs if math.isfinite(rank)}


def named_plan(study: Study, policy: Policy) -> dict[str, list[str]]:
    """By asset id: an action's name for each decision. Assets that react are left out."""
    names = [(kind.action_names, 1 if kind.decides_once else study.horizon) for kind in study.types]
    plan = {}
    for asset in np.flatnonzero(policy.reaction_of == PLANNED).tolist():
        actions, decisions = names[study.assets.type_index[asset]]
        plan[study.assets.ids[asset]] = [
            actions[action] for action in policy.plan[asset, :decisions].tolist()
        ]
    return plan


def check_fit(study: Study, policy: object) -> None:
    """Compiled code does not check its indices, so a policy of another study must never reach it."""
    if not isinstance(policy, Policy):
        cure = "Give a result's .policy, a plan, or an object with a decide(asset, fleet) method."
        raise refusal("", "policy", f"this {type(policy).__name__} is not a policy", cure)
    if not _fits(study, policy):
        problem = f"'{policy.name}' was made for other assets, actions, readings or periods"
        raise refusal(study.origin.file, "policy", problem, "Make the policy from this study.")


def _fits(study: Study, policy: Policy) -> bool:
    if policy.plan.shape != (len(study.assets), study.horizon) or len(policy.reaction_of) != len(policy.plan):
        return False
    if policy.priority is not None and np.shape(policy.priority) != (len(study.assets),):
        return False
    actions = np.array([len(kind.actions) for kind in study.types])[study.assets.type_index]
    if policy.plan.min() < 0 or (policy.plan.max(axis=1) >= actions).any():
        return False
    reacting = policy.reaction_of != PLANNED
    for index, reaction in enumerate(policy.reactions):
        if isinstance(reaction, JointController):
            if not joint_fits(study, np.flatnonzero(follows := policy.reaction_of == index), reaction):
                return False
            reacting &= ~follows
    pairs = zip(
        study.assets.type_index[reacting].tolist(), policy.reaction_of[reacting].tolist(), strict=True
    )
    return all(
        _reaction_fits(study.types[kind], policy.reactions[index], study.horizon)
        for kind, index in set(pairs)
    )


def joint_fits(study: Study, assets: Ints, controller: JointController) -> bool:
    """They must be the whole of a top group."""
    if (
        not study.groups
        or len(assets) != len(controller.chains)
        or len(controller.stages) != study.horizon + 1
    ):
        return False
    tops, kinds = study.groups.top_of_asset, map(study.type_of, assets.tolist())
    return (
        tops[assets[0]] >= 0
        and np.array_equal(np.flatnonzero(tops == tops[assets[0]]), assets)
        and all(
            kind.chain
            and kind.chain.readings == chain.readings
            and len(kind.actions) == len(chain.transition)
            for kind, chain in zip(kinds, controller.chains, strict=True)
        )
    )


def _reaction_fits(kind: AssetType, reaction: Reaction, horizon: int) -> bool:
    assert not isinstance(reaction, JointController)
    if np.max(reaction.action) >= len(kind.actions):
        return False
    if isinstance(reaction, AgeTrigger):
        return kind.ages
    if isinstance(reaction, AgeThresholds):
        return kind.ages and not kind.decides_once and len(reaction.starts) == horizon + 1
    if isinstance(reaction, Controller) and reaction.stages is not None and len(reaction.stages) <= horizon:
        return False
    believed = reaction.chain
    return (
        kind.chain is not None
        and believed.readings == kind.chain.readings
        and len(believed.transition) == len(kind.actions)
    )
