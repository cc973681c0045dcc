"""A comparison in a few sentences: which policy is best where, which is safest, and what is in doubt."""

from collections.abc import Iterator, Sequence

from wearsim.analysis.comparison import ComparedScenario, misses_rare_failures, worst_regrets
from wearsim.report import wording
from wearsim.report.blocks import Text
from wearsim.report.objective import objective_amount, objective_name, objective_noun
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import BASE

_MOST_NAMES = 4

Scenarios = Sequence[ComparedScenario]


def findings(study: Study, scenarios: Scenarios) -> list[Text]:
    first, *others = scenarios
    where = _where([first]) + ", " if others or first.name != BASE else ""
    sentences = [where + _claim(study, first) + _figures(study, first), *_elsewhere(study, scenarios)]
    return [
        *_rare_failures(study, scenarios),
        *(Text(f"{wording.sentence(each)}.") for each in sentences),
        *_least_regret(study, scenarios),
        *_doubts(scenarios),
    ]


def _quoted(names: Sequence[str]) -> str:
    """A few names in quotes, and a count of the rest."""
    shown = names if len(names) <= _MOST_NAMES else names[: _MOST_NAMES - 1]
    rest = [f"{len(names) - len(shown):,} others"] * (len(names) > len(shown))
    return wording.series([*(f"'{name}'" for name in shown), *rest])


def _where(scenarios: Scenarios) -> str:
    names = [scenario.name for scenario in scenarios]
    if names == [BASE] and BASE not in scenarios[0].study.spec.scenarios:
        return "as the study stands"
    return f"in scenario{'s' * (len(names) > 1)} {_quoted(names)}"


def _claim(study: Study, scenario: ComparedScenario) -> str:
    policies, best = scenario.policies, scenario.best
    within = [policy for policy in policies if policy.meets_limits]
    if len(policies) == 1 and not scenario.study.goal.limits:
        return f"'{best.name}' comes to {objective_amount(study, best.objective)} in {objective_noun(study)}"
    if len(policies) == 1 or len(within) == 1:
        meets = {"met": "meets", "borderline": "may meet", "broken": "breaks"}[best.limits]
        return "only " * (len(policies) > 1) + f"'{best.name}' {meets} the limits"
    level = {policy.name: policy.objective for policy in policies if policy.is_level_with_best}
    is_tie = len(set(level.values())) == 1
    verb = "has" if len(level) == 1 else "tie for" if is_tie else "are too close to call for"
    lowest = f"{_quoted(list(level))} {verb} the lowest {objective_name(study)}"
    if not within:
        return f"no policy meets the limits, and {lowest}"
    return lowest + " within the limits" * any(policy.objective < best.objective for policy in policies)


def _figures(study: Study, scenario: ComparedScenario) -> str:
    """To follow the claim: the best policy's figure, and that of the nearest policy that it beats."""
    figure = objective_amount(study, scenario.best.objective)
    alike = [policy for policy in scenario.policies if policy.meets_limits == scenario.best.meets_limits]
    if len(alike) == 1:
        return f"; its {objective_name(study)} is {figure}" if scenario.study.goal.limits else ""
    if not (beaten := [policy for policy in alike if not policy.is_level_with_best]):
        return f": {figure}"
    second = min(beaten, key=lambda policy: policy.objective)
    return f": {figure}, against {objective_amount(study, second.objective)} for '{second.name}'"


def _elsewhere(study: Study, scenarios: Scenarios) -> Iterator[str]:
    """Scenarios that come out alike share a sentence."""
    alike: dict[str, list[ComparedScenario]] = {}
    for scenario in scenarios[1:]:
        all_break = not scenario.best.meets_limits and len(scenario.policies) > 1
        claim = "no policy meets the limits" if all_break else _claim(study, scenario)
        alike.setdefault(claim, []).append(scenario)
    if same := alike.pop(_claim(study, scenarios[0]), None):
        yield f"the same holds {_where(same)}"
    yield from (f"{_where(group)}, {claim}" for claim, group in alike.items())


def _least_regret(study: Study, scenarios: Scenarios) -> Iterator[Text]:
    if len(scenarios) < 2 or len(scenarios[0].policies) < 2 or scenarios[0].reoptimised is None:
        return
    if worst := worst_regrets(scenarios):
        name = min(worst, key=worst.__getitem__)
        lost = f"at most {objective_amount(study, worst[name])}" if worst[name] > 0 else "nothing"
        yield Text(
            f"'{name}' is the safest choice: whichever scenario comes true, on average it loses {lost} "
            "against a plan made for that scenario."
        )
    elif all(scenario.best.meets_limits for scenario in scenarios):
        yield Text("No one policy meets the limits in every scenario.", "warning")


def _doubts(scenarios: Scenarios) -> Iterator[Text]:
    """Where the best policy is borderline, and where the plan that regret is against breaks the limits."""
    borderline = [
        (scenario, policy.name)
        for scenario in scenarios
        for policy in scenario.policies
        if policy.is_level_with_best and policy.limits == "borderline"
    ]
    if borderline:
        places, names = (list(dict.fromkeys(each)) for each in zip(*borderline, strict=True))
        yield Text(
            f"{wording.sentence(_where(places))}, a limit was missed by {_quoted(names)} in these "
            "replications, but that may be luck. Raise --replications to narrow the doubt.",
            "warning",
        )
    if unmet := [each.name for each in scenarios if each.reoptimised and not each.reoptimised.feasible]:
        where = "" if unmet == [BASE] else f" in {_quoted(unmet)}"
        text = f"No plan at all was found within the limits{where}; regret is against the nearest."
        yield Text(text, "warning")


def _rare_failures(study: Study, scenarios: Scenarios) -> list[Text]:
    for scenario in scenarios:
        baseline, *others = scenario.policies
        for policy in (each for each in others if misses_rare_failures(each, baseline)):
            figures = " and ".join(
                f"{objective_amount(study, each.exact.objective)} for '{each.name}'"
                for each in (policy, baseline)
                if each.exact
            )
            text = (
                f"These replications are too few to show the rare failures: {_where([scenario])}, the closed "
                f"forms put {objective_noun(study)} at {figures}. Trust those over the simulated means, or "
                "raise --replications."
            )
            return [Text(text, "warning")]
    return []
