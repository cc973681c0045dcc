"""A comparison in a few sentences: which policy wins where, and which is safest."""

from collections.abc import Iterator, Sequence

from wearsim.analysis.comparison.contest import Contest
from wearsim.analysis.exactness import NEGLIGIBLE_DOWNTIME
from wearsim.report import wording
from wearsim.report.blocks import Text
from wearsim.report.objective import objective_amount, objective_noun
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import BASE

_MOST_NAMES = 4


def verdict(study: Study, contests: Sequence[Contest]) -> list[Text]:
    first, *others = contests
    where = _where([first]) + ", " if others or first.scenario != BASE else ""
    sentences = [where + _claim(study, first) + _figures(study, first), *_elsewhere(study, contests)]
    return [
        *_rare_failures(study, contests),
        *(Text(f"{wording.sentence(each)}.") for each in sentences),
        *_least_regret(study, contests),
        *_borderline(contests),
    ]


def quoted(names: Sequence[str]) -> str:
    """A few names in quotes, and a count of the rest."""
    shown = names if len(names) <= _MOST_NAMES else names[: _MOST_NAMES - 1]
    rest = [f"{len(names) - len(shown):,} others"] * (len(names) > len(shown))
    return wording.series([*(f"'{name}'" for name in shown), *rest])


def _where(contests: Sequence[Contest]) -> str:
    names = [contest.scenario for contest in contests]
    if names == [BASE] and BASE not in contests[0].world.spec.scenarios:
        return "as the study stands"
    return f"in scenario{'s' * (len(names) > 1)} {quoted(names)}"


def _noun(study: Study) -> str:
    return objective_noun(study).removeprefix("the ")


def _claim(study: Study, contest: Contest) -> str:
    entries, best = contest.entries, contest.best
    within = [entry for entry in entries if entry.meets_limits]
    meets = "may meet" if best.is_borderline else "meets" if within else "breaks"
    if len(entries) == 1 and not contest.world.goal.limits:
        figure = objective_amount(study, best.objective.mean)
        return f"'{best.policy}' comes to {figure} in {objective_noun(study)}"
    if len(entries) == 1 or len(within) == 1:
        return "only " * (len(entries) > 1) + f"'{best.policy}' {meets} the limits"
    level = [entry.policy for entry in entries if entry.is_level_with_best]
    is_tie = len({entry.objective.mean for entry in entries if entry.is_level_with_best}) == 1
    verb = "has" if len(level) == 1 else "tie for" if is_tie else "are too close to call for"
    lowest = f"{quoted(level)} {verb} the lowest {_noun(study)}"
    if not within:
        return f"no policy meets the limits, and {lowest}"
    is_undercut = any(entry.objective.mean < best.objective.mean for entry in entries)
    return lowest + " within the limits" * is_undercut


def _figures(study: Study, contest: Contest) -> str:
    """To follow the claim: the winner's figure, and that of the nearest policy that it beats."""
    figure = objective_amount(study, contest.best.objective.mean)
    rivals = [entry for entry in contest.entries if entry.meets_limits == contest.best.meets_limits]
    if len(rivals) == 1:
        return f"; its {_noun(study)} is {figure}" if contest.world.goal.limits else ""
    beaten = [entry for entry in rivals if not entry.is_level_with_best]
    if not beaten:
        return f": {figure}"
    second = min(beaten, key=lambda entry: entry.objective.mean)
    return f": {figure}, against {objective_amount(study, second.objective.mean)} for '{second.policy}'"


def _elsewhere(study: Study, contests: Sequence[Contest]) -> Iterator[str]:
    """Scenarios that come out alike share a sentence."""
    alike: dict[str, list[Contest]] = {}
    for contest in contests[1:]:
        is_hopeless = not contest.best.meets_limits and len(contest.entries) > 1
        claim = "no policy meets the limits" if is_hopeless else _claim(study, contest)
        alike.setdefault(claim, []).append(contest)
    same = alike.pop(_claim(study, contests[0]), None)
    if same:
        yield f"the same holds {_where(same)}"
    for claim, group in alike.items():
        yield f"{_where(group)}, {claim}"


def _least_regret(study: Study, contests: Sequence[Contest]) -> Iterator[Text]:
    """Savage's rule, among the policies that meet the limits everywhere."""
    rows = list(zip(*(contest.entries for contest in contests), strict=True))
    if len(contests) < 2 or len(rows) < 2 or contests[0].hindsight is None:
        return
    worst = {
        row[0].policy: max(entry.regret.mean for entry in row if entry.regret)
        for row in rows
        if all(entry.meets_limits for entry in row)
    }
    if worst:
        name = min(worst, key=worst.__getitem__)
        lost = f"at most {objective_amount(study, worst[name])}" if worst[name] > 0 else "nothing"
        yield Text(
            f"'{name}' is the safest choice: whichever scenario comes true, on average it loses {lost} "
            "against a plan made for that scenario."
        )
    elif all(contest.best.meets_limits for contest in contests):
        yield Text("No one policy meets the limits in every scenario.", "warning")


def _borderline(contests: Sequence[Contest]) -> Iterator[Text]:
    """A winner gets the benefit of the doubt on its limits, and with few replications that doubt is wide."""
    winners = {
        contest: [
            entry.policy for entry in contest.entries if entry.is_level_with_best and entry.is_borderline
        ]
        for contest in contests
    }
    if doubtful := [contest for contest in contests if winners[contest]]:
        names = quoted(list(dict.fromkeys(name for each in winners.values() for name in each)))
        yield Text(
            f"{wording.sentence(_where(doubtful))}, a limit was missed by {names} in these replications, but "
            "that may be luck. Raise --replications to narrow the doubt.",
            "warning",
        )


def _rare_failures(study: Study, contests: Sequence[Contest]) -> Iterator[Text]:
    """An interval knows nothing of a costly failure that never came up, but the closed forms do."""
    for contest in contests:
        baseline, *rivals = contest.entries
        for entry in rivals:
            if entry.calculated is None or baseline.calculated is None:
                continue
            seen, known = entry.differences["objective"], entry.calculated - baseline.calculated
            model_gap = NEGLIGIBLE_DOWNTIME * (abs(entry.calculated) + abs(baseline.calculated))
            if abs(seen.mean - known) > 3 * seen.half_width + model_gap:
                yield Text(
                    f"These replications are too few to show the rare failures: {_where([contest])}, the "
                    f"closed forms put {objective_noun(study)} at {objective_amount(study, entry.calculated)}"
                    f" for '{entry.policy}' and {objective_amount(study, baseline.calculated)} for "
                    f"'{baseline.policy}'. Trust those over the simulated means, or raise --replications.",
                    "warning",
                )
                return
