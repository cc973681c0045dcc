"""Policies that need no optimiser: `none`, `always:ACTION` and the study's named rules."""

import numpy as np

from wearsim.policies.policy import (
    AGE_TOLERANCE,
    PLANNED,
    AgeTrigger,
    BeliefTrigger,
    Controller,
    Policy,
    Reaction,
    empty_plan,
    planned,
)
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.consistency import misfit
from wearsim.scenarios.schema.rules import AgeRule, BeliefRule, PeriodicRule, ReadingRule, Rule
from wearsim.scenarios.study import Study
from wearsim.support.errors import refusal, suggest, warn

ALWAYS = "always:"


def do_nothing(study: Study) -> Policy:
    return planned("none", empty_plan(study))


def always(study: Study, action: str) -> Policy:
    """The action in every period. Types without it take their first."""
    known = dict.fromkeys(name for kind in study.types for name in kind.action_names)
    if action not in known:
        problem = f"no type has the action '{action}'"
        raise refusal(study.origin.file, f"policy {ALWAYS}{action}", problem, suggest(action, known))
    plan = empty_plan(study)
    for kind, members in zip(study.types, study.members, strict=True):
        if action in kind.action_names:
            plan[members] = kind.action_names.index(action)
    return planned(ALWAYS + action, plan)


def named_rule(study: Study, name: str) -> Policy:
    """One of the study's `[policies]`."""
    rule = study.spec.policies[name]
    if isinstance(rule, PeriodicRule) and (rule.start or 0) > study.horizon:
        problem = f"period {rule.start} is past the horizon, so the rule never acts"
        cure = f"Give a period's number, from 1 to {study.horizon}."
        warn(study.origin.file, f"policies.{name}.start", problem, cure)
    return from_rule(study, name, rule)


def from_rule(study: Study, name: str, rule: Rule) -> Policy:
    """On a type that decides once, period 1's decision stands."""
    plan = empty_plan(study)
    reactions: list[Reaction] = []
    reaction_of = np.full(len(plan), PLANNED)
    for kind, members in zip(study.types, study.members, strict=True):
        if (rule.types and kind.name not in rule.types) or misfit(rule, study.spec.types[kind.name]):
            continue
        if isinstance(rule, PeriodicRule):
            start, every = rule.start or rule.every, 1 if kind.decides_once else rule.every
            if start == 1 or not kind.decides_once:
                plan[members, start - 1 :: every] = kind.action_names.index(rule.action)
        elif isinstance(rule, AgeRule) and kind.decides_once:
            due = study.assets.age[members] >= rule.age / study.assets.usage[members] - AGE_TOLERANCE
            plan[members[due]] = kind.action_names.index(rule.action)
        else:
            reaction_of[members] = len(reactions)
            reactions.append(_reaction(rule, kind))
    return Policy(name, plan, tuple(reactions), reaction_of)


def _reaction(rule: AgeRule | ReadingRule | BeliefRule, kind: AssetType) -> Reaction:
    names, chain = kind.action_names, kind.chain
    if isinstance(rule, AgeRule):
        return AgeTrigger(names.index(rule.action), rule.age)
    assert chain is not None
    if isinstance(rule, BeliefRule):
        return BeliefTrigger(chain, names.index(rule.action), chain.states.index(rule.state), rule.above)
    nodes = np.arange(len(chain.readings))  # one for each latest reading
    actions = np.array([names.index(rule.actions.get(reading, names[0])) for reading in chain.readings])
    return Controller(chain, nodes, actions, np.tile(nodes, (len(nodes), 2, 1)))
