"""A plan made for the crews and spares, as JSON, as a verdict and as a section of a report."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from wearsim.analysis.exactness import unseen
from wearsim.report import wording
from wearsim.report.blocks import Fact, Field, Section, Table, Text
from wearsim.report.objective import objective_amount, objective_heading, objective_name
from wearsim.results.optimize.status import missed, plan_noun
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.study import Study

if TYPE_CHECKING:  # it brings in the simulator, which a study without operations does not need
    from wearsim.analysis.correction.operations import Correction, Judged

_LIMITS_NAMED = 3


def correction_data(study: Study, correction: "Correction") -> dict[str, Any]:
    """The keys `simulated` and `operations`."""
    plan, other, crews = correction.plan, correction.uncorrected, correction.crews_needed
    operations = {
        "changed": correction.is_changed,
        "holds": correction.holds,
        "jobs_dropped": plan.dropped.mean,
        "jobs_dropped_allowed": plan.dropped.allowed,
        "limits": [limit.to_dict() | {"simulated": _mean(plan, limit)} for limit in study.goal.limits],
        "crews_needed": int(crews) if crews and math.isfinite(crews) else None,
        "more_crews_help": None if crews is None else math.isfinite(crews),
        "crew_hours_limits": correction.hour_caps,
        "trials": correction.trials,
        "ignoring": {
            "objective": other.solution.objective,
            "simulated": judged_data(other),
            "jobs_dropped": other.dropped.mean,
        },
    }
    if starts := correction.starts:
        worked = np.flatnonzero(~np.isnan(starts.dropped).all(axis=1)).tolist()
        operations["likely_start_hour"] = {study.assets.ids[asset]: starts.median[asset] for asset in worked}
    return {"simulated": judged_data(plan), "operations": operations}


def judged_data(judged: "Judged") -> dict[str, Any]:
    summary = judged.objective
    return {"mean": summary.mean, "ci": summary.ci, "replications": judged.samples.replications}


def _mean(judged: "Judged", limit: Limit) -> float:
    return float(judged.samples.of(limit).mean())


def simulated_fact(study: Study, plan: "Judged") -> Fact:
    summary, count = plan.objective, plan.samples.replications
    note = (
        f"± {objective_amount(study, summary.half_width)}, from {wording.count(count, 'fresh replication')}"
    )
    return Fact("In simulation", objective_amount(study, summary.mean), note)


def _means(study: Study) -> str:
    """'2 crews', 'the shifts and spares'."""
    if study.operations.crews is not None:
        return wording.count(study.operations.crews, "crew")
    return "the " + wording.series([each for each in unseen(study) if each != "storms"])


def _feasible(study: Study) -> str:
    return f"can be carried out with {_means(study)}" + ", within the limits" * bool(study.goal.limits)


def corrected_verdict(study: Study, correction: "Correction", usual: Text) -> Text:
    """`usual` is what would be said of the plan if work never waited."""
    plan, other = correction.plan, correction.uncorrected
    if not other.solution.feasible and not study.goal.has_confidence:  # not even by calculation
        return usual
    if not correction.holds:
        return Text(" ".join(_why_none_holds(study, correction, usual)), "bad")
    if study.goal.has_confidence:
        return Text(f"{usual.text} It can be carried out with {_means(study)}.", usual.tone)
    if not correction.is_changed:
        proof = f"That is by calculation, which leaves out {wording.series(unseen(study))}."
        return Text(f"{usual.text} {proof} In simulation it {_feasible(study)}.", usual.tone)
    faults = [f"drops {_jobs(other)}"] * bool(other.dropped.excess())
    faults += [f"has {miss}" for miss in _misses(study, other)[:1]]
    lead = f"This is the best {plan_noun(study)} found that {_feasible(study)}."
    rival = f" In simulation, the best by calculation {wording.series(faults)}." * bool(faults)
    stop = " The search was cut short." * bool(plan.solution.stopped)
    return Text(lead + rival + stop, "warning" if stop else "good")


def _jobs(judged: "Judged") -> str:
    dropped = wording.number(judged.dropped.mean, 2)
    return f"{dropped} job{'s' * (dropped != '1')}"


def _misses(study: Study, judged: "Judged") -> list[str]:
    means = {limit: _mean(judged, limit) for limit in study.goal.limits}
    return [missed(study, limit, mean) for limit, mean in means.items() if limit.broken_by(mean)]


def _why_none_holds(study: Study, correction: "Correction", usual: Text) -> Iterator[str]:
    plan, crews = correction.plan, correction.crews_needed
    if study.goal.has_confidence:
        yield usual.text
    else:
        yield f"No plan was found that {_feasible(study)}."
        if misses := _misses(study, plan):
            more = len(misses) - _LIMITS_NAMED
            rest = f"; and it breaks {wording.count(more, 'more limit')}" * (more > 0)
            yield f"In simulation the nearest has {'; '.join(misses[:_LIMITS_NAMED])}{rest}."
        elif not plan.dropped.excess():
            yield "The nearest is too close to a limit for simulation to show that it holds."
    if plan.dropped.excess():
        yield f"The nearest drops {_jobs(plan)}."
    if plan.solution.stopped:
        yield "The search was cut short, so one may exist."
    elif crews is not None and math.isfinite(crews):
        yield f"It would take {wording.count(int(crews), 'crew')}."
    elif crews is not None:
        others = [each for each in unseen(study) if each != "crews"] + ["the limits"]
        yield f"No number of crews would do: look at {wording.series(others)}."


def correction_section(study: Study, correction: "Correction") -> Section:
    title, plan, other = "Planning for the crews and spares", correction.plan, correction.uncorrected
    if not correction.is_changed:
        return Section(title, [])
    both = (plan, other)
    fields = [
        Field("plan", "Plan", ["this", "ignoring"], shown=["This one", "The best by calculation"]),
        Field("objective", "Calculated", [each.solution.objective for each in both]),
        Field("simulated", "Simulated", [each.objective.mean for each in both]),
        Field("ci_half_width", "± (95%)", [each.objective.half_width for each in both]),
        Field("jobs_dropped", "Jobs dropped", [each.dropped.mean for each in both], "{:,.1f}".format),
        Field(
            "limits_broken",
            "Limits broken" * bool(study.goal.limits),
            [len(_misses(study, each)) for each in both],
        ),
    ]
    notes = [Text(f"The policy is the study's own rule '{correction.rule}'.")] * (
        correction.rule not in (None, "none")
    )
    if plan.solution.policy.priority is not None:
        notes.append(
            Text("Jobs are begun in order of priority, the lowest number first. The saved plan has it.")
        )
    trials = wording.count(correction.trials, "trial")
    method = (
        f"The optimiser cannot see a queue, so it was given limits on each {study.period}'s crew hours, and "
        f"margins on the study's own limits. These were set by simulation, in {trials}, and the plan with "
        f"the least simulated {objective_name(study)} was kept. The figures here come from other random "
        "numbers than those trials did. There is no proof that no plan does better."
    )
    table = Table("crew_plans", f"{objective_heading(study)}, on the same random numbers", fields)
    return Section(title, [table, *notes, Text(method, "aside")])
