"""The policy file: versioned JSON that holds plans and condition-based policies, and no code."""

import json
import math
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wearsim.policies.plan_table import action_indices, find_asset, warn_of_missing
from wearsim.policies.policy import (
    PLANNED,
    AgeThresholds,
    AgeTrigger,
    BeliefTrigger,
    Controller,
    JointController,
    Policy,
    Reaction,
    empty_plan,
    joint_fits,
    named_plan,
    named_priority,
)
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Ints
from wearsim.support.errors import Faults, refusal

FORMAT = 1
_REMAKE = "Save it again from this study with wearsim optimize --out."


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class _Controller(_Stored):
    kind: Literal["controller"]
    assets: list[str]
    states: list[str]
    readings: list[str]
    first: list[int]
    action: list[str]
    successor: list[tuple[list[int], list[int]]]
    values: list[list[float]] | None = None
    stages: list[int] | None = None


class _JointController(_Stored):
    kind: Literal["joint"]
    assets: list[str]
    states: list[list[str]]  # by asset, as are the readings
    readings: list[list[str]]
    first: list[int]
    action: list[list[str]]
    successor: list[list[int]]
    values: list[list[float]]
    stages: list[int]


class _AgeTrigger(_Stored):
    kind: Literal["age"]
    assets: list[str]
    action: str
    age: float


class _AgeThresholds(_Stored):
    kind: Literal["by_age"]
    assets: list[str]
    periods: list[list[tuple[float, str]]]  # from each age on: the action


class _BeliefTrigger(_Stored):
    kind: Literal["belief"]
    assets: list[str]
    action: str
    state: str
    above: float


_Entry = _Controller | _AgeTrigger | _AgeThresholds | _BeliefTrigger


class _PolicyFile(_Stored):
    wearsim: Literal["policy"]
    format: int
    name: str
    horizon: int
    plan: dict[str, list[str]]
    reactions: list[Annotated[_Entry | _JointController, Field(discriminator="kind")]]
    priority: dict[str, float] = {}


def policy_json(study: Study, policy: Policy) -> str:
    followers: dict[tuple[int, int], list[str]] = {}
    for asset in np.flatnonzero(policy.reaction_of != PLANNED).tolist():
        group = int(policy.reaction_of[asset]), int(study.assets.type_index[asset])
        group = (group[0], -1) if isinstance(policy.reactions[group[0]], JointController) else group
        followers.setdefault(group, []).append(study.assets.ids[asset])
    reactions = [
        _store(study, policy.reactions[reaction], assets) | {"assets": assets}
        for (reaction, _), assets in followers.items()
    ]
    document = {"wearsim": "policy", "format": FORMAT, "name": policy.name, "horizon": study.horizon}
    document |= {"plan": named_plan(study, policy), "reactions": reactions}
    if priority := named_priority(study, policy):
        document["priority"] = priority
    return json.dumps(document, allow_nan=False) + "\n"


def _store(study: Study, reaction: Reaction, assets: list[str]) -> dict[str, Any]:
    names = study.type_of(study.assets.position[assets[0]]).action_names
    if isinstance(reaction, JointController):
        kinds = [study.type_of(study.assets.position[asset]) for asset in assets]
        return {
            "kind": "joint",
            **{name: [getattr(chain, name) for chain in reaction.chains] for name in ("states", "readings")},
            "action": [
                [kind.actions[each].name for kind, each in zip(kinds, row, strict=True)]
                for row in reaction.action.tolist()
            ],
            **{name: getattr(reaction, name).tolist() for name in ("first", "successor", "values", "stages")},
        }
    if isinstance(reaction, AgeTrigger):
        return {"kind": "age", "action": names[reaction.action], "age": reaction.age}
    if isinstance(reaction, AgeThresholds):
        pairs = list(
            zip(reaction.ages.tolist(), [names[each] for each in reaction.action.tolist()], strict=True)
        )
        return {
            "kind": "by_age",
            "periods": [pairs[start:end] for start, end in pairwise(reaction.starts.tolist())],
        }
    chain = reaction.chain
    if isinstance(reaction, BeliefTrigger):
        state = chain.states[reaction.state]
        return {"kind": "belief", "action": names[reaction.action], "state": state, "above": reaction.above}
    arrays = {name: getattr(reaction, name) for name in ("first", "successor", "values", "stages")}
    return {
        "kind": "controller",
        "states": chain.states,
        "readings": chain.readings,
        "action": [names[action] for action in reaction.action.tolist()],
    } | {name: array.tolist() for name, array in arrays.items() if array is not None}


def parse_policy(study: Study, text: str, path: Path) -> Policy:
    stored, file, faults = _parse(text, path), str(path), Faults()
    if stored.horizon != study.horizon:
        problem = f"the policy has {stored.horizon} periods and the study {study.horizon}"
        raise refusal(file, "horizon", problem, _REMAKE)
    plan, reaction_of, present = empty_plan(study), np.full(len(study.assets), PLANNED), set[int]()
    for name, actions in stored.plan.items():
        if (asset := find_asset(study, name, file, "plan", faults)) is not None:
            if len(actions) != (decisions := 1 if study.type_of(asset).decides_once else study.horizon):
                faults.add(file, f"plan.{name}", f"{len(actions)} actions for {decisions} decisions", _REMAKE)
            plan[asset] = action_indices(study, asset, actions[: study.horizon], file, f"plan.{name}", faults)
            present.add(asset)
    reactions: list[Reaction] = []
    for number, entry in enumerate(stored.reactions, start=1):
        place = f"reaction {number}"
        found = [find_asset(study, name, file, place, faults) for name in entry.assets]
        assets = np.array([asset for asset in found if asset is not None], dtype=np.int64)
        present.update(assets.tolist())
        if isinstance(entry, _JointController):
            reaction_of[assets] = len(reactions)
            try:
                reactions.append(_joint(study, assets, entry))
            except (ValueError, OverflowError) as error:
                faults.add(file, place, f"it does not fit the study's groups: {error}", _REMAKE)
            continue
        for position in np.unique(study.assets.type_index[assets]):
            reaction_of[assets[study.assets.type_index[assets] == position]] = len(reactions)
            try:
                reactions.append(_restore(entry, study.types[position], study.horizon))
            except (ValueError, OverflowError) as error:
                problem = f"it does not fit type '{study.types[position].name}': {error}"
                faults.add(file, place, problem, _REMAKE)
    priority = np.full(len(study.assets), np.inf)
    for name, rank in stored.priority.items():
        if (asset := find_asset(study, name, file, "priority", faults)) is not None:
            priority[asset] = rank
    faults.raise_any()
    warn_of_missing(study, present, file)
    return Policy(stored.name, plan, tuple(reactions), reaction_of, priority if stored.priority else None)


def _parse(text: str, path: Path) -> _PolicyFile:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise refusal(path, "", f"this is not valid JSON: {error}", _REMAKE) from None
    if not isinstance(document, dict) or document.get("wearsim") != "policy":
        cure = "Give a plan table, or a policy.json that wearsim wrote."
        raise refusal(path, "", "this is not a wearsim policy", cure)
    if document.get("format") != FORMAT:
        cure = f"This release reads format {FORMAT}; a later one needs a newer wearsim."
        raise refusal(path, "format", f"format {document.get('format')!r} is not known", cure)
    try:
        return _PolicyFile.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        raise refusal(path, ".".join(map(str, first["loc"])), first["msg"], _REMAKE) from None


def _index(names: tuple[str, ...], name: str) -> int:
    if name not in names:
        raise ValueError(f"it has no '{name}'")
    return names.index(name)


def _restore(entry: _Entry, kind: AssetType, horizon: int) -> Reaction:
    names, chain = kind.action_names, kind.chain
    if isinstance(entry, _AgeTrigger | _AgeThresholds):
        if not kind.ages or kind.decides_once:
            raise ValueError("an age rule needs an ageing type that does not decide once")
        if isinstance(entry, _AgeThresholds):
            return _thresholds(entry.periods, names, horizon)
        return AgeTrigger(_index(names, entry.action), entry.age)
    if chain is None:
        raise ValueError("it has no readings")
    if isinstance(entry, _BeliefTrigger):
        return BeliefTrigger(
            chain, _index(names, entry.action), _index(chain.states, entry.state), entry.above
        )
    if (tuple(entry.states), tuple(entry.readings)) != (chain.states, chain.readings):
        raise ValueError("its states or readings are different")
    controller = Controller(
        chain,
        np.array(entry.first, dtype=np.int64),
        np.array([_index(names, name) for name in entry.action], dtype=np.int64),
        np.array(entry.successor, dtype=np.int64),
        None if entry.values is None else np.array(entry.values),
        None if entry.stages is None else np.array(entry.stages, dtype=np.int64),
    )
    if not _is_sound(controller, horizon):
        raise ValueError("the controller's graph is damaged")
    return controller


def _joint(study: Study, assets: Ints, entry: _JointController) -> JointController:
    kinds = [study.type_of(asset) for asset in assets.tolist()]
    chains = tuple(kind.chain for kind in kinds if kind.chain)
    if (entry.states, entry.readings) != tuple(
        [list(getattr(each, name)) for each in chains] for name in ("states", "readings")
    ):
        raise ValueError("its states or readings are different")
    action = [
        [_index(kind.action_names, name) for kind, name in zip(kinds, row, strict=True)]
        for row in entry.action
    ]
    first, action_of, successor, stages = (
        np.array(each, dtype=np.int64) for each in (entry.first, action, entry.successor, entry.stages)
    )
    controller = JointController(chains, first, action_of, successor, np.array(entry.values), stages)
    nodes = len(action)
    if not joint_fits(study, assets, controller):
        raise ValueError("its assets are not those of one top group, in the study's order")
    sizes = [math.prod(len(getattr(chain, name)) for chain in chains) for name in ("readings", "states")]
    shapes = [(sizes[0],), (nodes, math.prod(controller.signals)), (nodes, sizes[1])]
    if not (
        [first.shape, successor.shape, controller.values.shape] == shapes
        and all(link.min() >= 0 and link.max() < nodes for link in (first, successor))
        and stages[0] == 0
        and stages[-1] == nodes
        and (np.diff(stages) > 0).all()
    ):
        raise ValueError("the controller's graph is damaged")
    return controller


def _thresholds(
    periods: list[list[tuple[float, str]]], names: tuple[str, ...], horizon: int
) -> AgeThresholds:
    if len(periods) != horizon:
        raise ValueError(f"it has thresholds for {len(periods)} periods")
    for number, pairs in enumerate(periods, start=1):
        if not pairs or pairs[0][0] != 0 or any(one[0] > other[0] for one, other in pairwise(pairs)):
            raise ValueError(f"the ages of period {number} must rise from 0")
    ages, actions = zip(*(pair for pairs in periods for pair in pairs), strict=True)
    action = np.array([_index(names, name) for name in actions], dtype=np.int64)
    return AgeThresholds(np.cumsum([0, *map(len, periods)]), np.array(ages, dtype=float), action)


def _is_sound(controller: Controller, horizon: int) -> bool:
    """Compiled code follows the graph without checking its indices, so check them here."""
    nodes, readings = len(controller.action), len(controller.chain.readings)
    links, values, stages = (controller.first, controller.successor), controller.values, controller.stages
    if [link.shape for link in links] != [(readings,), (nodes, 2, readings)]:
        return False
    if values is not None and values.shape != (nodes, len(controller.chain.states)):
        return False
    if stages is not None and not (
        len(stages) == horizon + 1 and stages[0] == 0 and stages[-1] == nodes and (np.diff(stages) > 0).all()
    ):
        return False
    return all(link.min() >= 0 and link.max() < nodes for link in links)
