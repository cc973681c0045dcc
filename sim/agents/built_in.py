"""A built-in `Policy`, asked through the same protocol as a user's class."""

from wearsim.policies.beliefs import first_belief, next_belief
from wearsim.policies.policy import (
    AGE_TOLERANCE,
    PLANNED,
    AgeThresholds,
    AgeTrigger,
    BeliefTrigger,
    Controller,
    JointController,
    Policy,
)
from wearsim.scenarios.asset_types import Chain
from wearsim.sim.protocol import BELIEF_TOLERANCE, AssetView, FleetView
from wearsim.support.arrays import Floats


class BuiltIn:
    """It works from the views alone. Beliefs are tracked only where something can need them."""

    def __init__(self, policy: Policy, usage: Floats, *, work_may_be_missed: bool) -> None:
        self._usage: list[float] = usage.tolist()
        self._plan: list[list[int]] = policy.plan.tolist()
        self._reactions = [
            None if index == PLANNED else policy.reactions[index] for index in policy.reaction_of
        ]
        self._work_may_be_missed = work_may_be_missed
        self._beliefs: dict[int, Floats] = {}
        self._nodes: dict[int, int] = {}
        self._together: dict[JointController, list[int]] = {}
        for index, reaction in enumerate(self._reactions):
            if isinstance(reaction, JointController):
                self._together.setdefault(reaction, []).append(index)
        self._joint_nodes: dict[JointController, tuple[int, int]] = {}  # the latest period, and its node

    def reset(self) -> None:
        self._beliefs.clear()
        self._nodes.clear()
        self._joint_nodes.clear()

    def decide(self, asset: AssetView, fleet: FleetView) -> str:
        reaction = self._reactions[asset.index]
        if reaction is None:
            return asset.actions[self._plan[asset.index][fleet.period - 1]]
        if isinstance(reaction, AgeTrigger):
            due = self._has_reached(asset, reaction.age)
        elif isinstance(reaction, AgeThresholds):
            ages, actions = reaction.in_period(fleet.period - 1)
            return asset.actions[
                int(actions[sum(self._has_reached(asset, age) for age in ages[1:].tolist())])
            ]
        elif isinstance(reaction, JointController):
            actions = reaction.action[self._joint_node(reaction, fleet)]
            return asset.actions[int(actions[self._together[reaction].index(asset.index)])]
        elif isinstance(reaction, BeliefTrigger):
            due = (
                self._update_belief(reaction.chain, asset)[reaction.state] > reaction.above + BELIEF_TOLERANCE
            )
        else:
            node = self._nodes[asset.index] = self._next_node(reaction, asset, fleet.period - 1)
            return asset.actions[int(reaction.action[node])]
        return asset.actions[reaction.action if due else 0]

    def _joint_node(self, controller: JointController, fleet: FleetView) -> int:
        period, node = self._joint_nodes.get(controller, (0, 0))
        if period < fleet.period:
            seen = 0
            for index, chain, signals in zip(
                self._together[controller], controller.chains, controller.signals, strict=True
            ):
                asset, readings = fleet.assets[index], len(chain.readings)
                signals = signals if period else readings
                seen = (
                    seen * signals + (asset.failed * readings + chain.readings.index(asset.reading)) % signals
                )
            node = int(controller.successor[node, seen] if period else controller.first[seen])
            self._joint_nodes[controller] = fleet.period, node
        return node

    def _has_reached(self, asset: AssetView, age: float) -> bool:
        return asset.age is not None and asset.age >= age - AGE_TOLERANCE * self._usage[asset.index]

    def _update_belief(self, chain: Chain, asset: AssetView) -> Floats:
        reading = chain.readings.index(asset.reading)
        if asset.last_action is None:
            belief = first_belief(chain, reading)
        else:
            done = asset.actions.index(asset.last_action)
            belief = next_belief(chain, self._beliefs[asset.index], done, asset.failed, reading)
        self._beliefs[asset.index] = belief
        return belief

    def _next_node(self, controller: Controller, asset: AssetView, period: int) -> int:
        believes = self._work_may_be_missed and controller.values is not None
        belief = self._update_belief(controller.chain, asset) if believes else None
        reading = controller.chain.readings.index(asset.reading)
        if period == 0:
            return int(controller.first[reading])
        node = self._nodes[asset.index]
        missed = asset.last_action != asset.actions[controller.action[node]]
        best = controller.best_node(period, belief) if missed and belief is not None else None
        return int(controller.successor[node, int(asset.failed), reading]) if best is None else best
