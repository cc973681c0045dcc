"""Checks between the tables of a study, each of which is valid by itself."""

import math
from collections.abc import Iterator, Sequence

from wearsim.scenarios.metrics import AREA_METRICS, AVAILABILITIES, COMPENSATION, LIFECYCLE, METRICS
from wearsim.scenarios.schema.rules import AgeRule, BeliefRule, ReadingRule, Rule
from wearsim.scenarios.schema.study import StudySpec
from wearsim.scenarios.schema.types import AgeingType, AnyType, MarkovType
from wearsim.scenarios.tables import Names
from wearsim.support.errors import Faults, suggest

Finding = tuple[str, str, str]  # place, problem, cure

RESERVED_POLICIES = ("optimal", "none")


def check_consistency(spec: StudySpec, file: str, faults: Faults) -> None:
    for check in (_metrics, _weights, _lengths, _discounting, _spares, _rules):
        for finding in check(spec):
            faults.add(file, *finding)


def check_areas(spec: StudySpec, areas: Sequence[str], file: str, faults: Faults) -> None:
    known = Names(areas)
    for metric, caps in spec.goal.area_limits.items():
        first: dict[int | None, str] = {}
        for name in caps:
            place, area = f"goal.area_limits.{metric}.{name}", known.find(name)
            if area is None:
                cure = known.cure(name) if areas else "Give the loads a column area."
                faults.add(file, place, f"unknown area '{name}'", cure)
            elif first.setdefault(area, name) != name:
                faults.add(file, place, f"this is the same area as '{first[area]}'", "Keep one of them.")


def metric_problem(name: str, spec: StudySpec, *, to_minimize: bool = False) -> tuple[str, str] | None:
    """Why a metric cannot be used, and the cure."""
    if name not in METRICS:
        alias = {"saifi": "fec", "saidi": "dec", "cost": "total_cost"}.get(name.casefold(), name)
        return f"unknown metric '{name}'", suggest(alias, METRICS)
    if METRICS[name].needs_network and spec.network is None:
        return f"{name} has no meaning without a network", "Add a [network] table, or use another metric."
    if name == COMPENSATION and spec.network and spec.network.compensation is None:
        return f"{name} has no meaning without its terms", "Add a [network.compensation] table."
    if name == COMPENSATION and not to_minimize:
        return f"{name} is only simulated, so it cannot be used here", "Give it a weight in goal.minimize."
    if METRICS[name].needs_groups and spec.groups is None:
        return f"{name} has no meaning without groups", "Add groups, or use another metric."
    if name == LIFECYCLE and spec.discount_rate <= 0:
        problem = f"{name} has no finite value with a discount_rate of {spec.discount_rate:g}"
        return problem, f"Give a discount_rate above 0, for each {spec.period}; or use total_cost."
    return None


def _metrics(spec: StudySpec) -> Iterator[Finding]:
    goal = spec.goal
    minimized = [goal.minimize] if isinstance(goal.minimize, str) else goal.minimize
    named = {"minimize": minimized, "limits": goal.limits, "period_limits": goal.period_limits}
    for table, names in named.items():
        for name in names:
            if name == LIFECYCLE and table == "period_limits":
                yield f"goal.{table}", f"{name} belongs to no one period", "Put it under goal.limits."
            elif problem := metric_problem(name, spec, to_minimize=table == "minimize"):
                yield f"goal.{table}", *problem
    for name in goal.area_limits:
        if name not in AREA_METRICS:
            yield "goal.area_limits", f"'{name}' cannot be limited by area", "Use fec or dec."
        elif problem := metric_problem(name, spec):
            yield "goal.area_limits", *problem


def _weights(spec: StudySpec) -> Iterator[Finding]:
    if isinstance(weights := spec.goal.minimize, dict):
        if not any(weights.values()):
            yield "goal.minimize", "nothing has a weight", "Give at least one metric a weight above 0."
        for name, weight in weights.items():
            if weight < 0 and name not in AVAILABILITIES:
                yield f"goal.minimize.{name}", "a negative weight would reward it", "Give 0 or more."


def _lengths(spec: StudySpec) -> Iterator[Finding]:
    lists = {f"goal.period_limits.{name}": bounds for name, bounds in spec.goal.period_limits.items()}
    for name, caps in spec.goal.area_limits.items():
        lists |= {f"goal.area_limits.{name}.{area}": bounds for area, bounds in caps.items()}
    for place, values in (lists | {"goal.period_weights": spec.goal.period_weights}).items():
        if isinstance(values, tuple) and len(values) != spec.horizon:
            yield place, f"{len(values)} values for a horizon of {spec.horizon}", "Give one for each period."


def _discounting(spec: StudySpec) -> Iterator[Finding]:
    if -math.log1p(spec.discount_rate) * spec.horizon > 50:
        problem = "over this horizon it makes late costs count without bound"
        yield "discount_rate", problem, "Give a rate nearer 0."


def _spares(spec: StudySpec) -> Iterator[Finding]:
    for name in spec.operations.spares:
        if name not in spec.types:
            yield f"operations.spares.{name}", f"unknown type '{name}'", suggest(name, spec.types)


def misfit(rule: Rule, kind: AnyType) -> tuple[str, str] | None:
    """Why a rule cannot cover a type, and the cure."""
    if isinstance(rule, AgeRule) and not isinstance(kind, AgeingType):
        return "has no ageing model, such as weibull, which the age rule needs", "Use another rule."
    if isinstance(rule, ReadingRule | BeliefRule) and not isinstance(kind, MarkovType):
        return f"is not a markov model, which the {rule.rule} rule needs", "Use another rule."
    wanted = {"action": list(rule.actions.values()) if isinstance(rule, ReadingRule) else [rule.action]}
    known = {"action": tuple(action.name for action in kind.actions)}
    if isinstance(kind, MarkovType):
        known |= {"reading": kind.readings, "state": kind.states}
    if isinstance(rule, ReadingRule):
        wanted["reading"] = list(rule.actions)
    if isinstance(rule, BeliefRule):
        wanted["state"] = [rule.state]
    for noun, names in wanted.items():
        for name in names:
            if name not in known[noun]:
                return f"has no {noun} '{name}'", suggest(name, known[noun])
    return None


def _rules(spec: StudySpec) -> Iterator[Finding]:
    for name, rule in spec.policies.items():
        place = f"policies.{name}"
        if name in RESERVED_POLICIES or name.startswith("always:"):
            yield place, "this name belongs to a built-in policy", "Choose another."
        for kind in rule.types or ():
            if kind not in spec.types:
                yield f"{place}.types", f"unknown type '{kind}'", suggest(kind, spec.types)
            elif reason := misfit(rule, spec.types[kind]):
                yield place, f"type '{kind}' {reason[0]}", reason[1]
        reasons = {kind: reason for kind, table in spec.types.items() if (reason := misfit(rule, table))}
        if not rule.types and len(reasons) == len(spec.types):
            kind, (problem, cure) = min(
                reasons.items(), key=lambda item: not item[1][1].startswith("Did you")
            )
            yield place, f"the rule fits no type: '{kind}' {problem}", cure
