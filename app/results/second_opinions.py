"""What `run` has to say when the study's own terms hide a better policy."""

from collections.abc import Iterator
from typing import Any

from wearsim.analysis.second_opinions import CountingTheFuture, PlannedAlone, Reacting, SecondOpinions
from wearsim.report import wording
from wearsim.report.blocks import Fact
from wearsim.report.objective import objective_amount, objective_noun
from wearsim.scenarios.study import Study
from wearsim.support.errors import Fault, listing


def opinion_data(opinions: SecondOpinions) -> dict[str, Any]:
    future, reacting, alone = opinions
    periods = {name: getattr(future, name)._asdict() for name in ("now", "then")} if future else {}
    return {
        "counting_the_future": future and future._asdict() | periods,
        "reacting_to_age": reacting and reacting._asdict(),
        "planned_alone": alone and alone._asdict(),
    }


def alone_facts(study: Study, alone: PlannedAlone | None, objective: float) -> list[Fact]:
    if alone is None:
        return []
    note = f"by calculation, that comes to {objective_amount(study, alone.objective)}"
    note += "" if alone.feasible else ", and breaks the limits"
    saving = alone.objective - objective
    label = f"{'Saving against' if saving >= 0 else 'Cost above'} planning each asset alone"
    return [Fact(label, objective_amount(study, abs(saving)), note)]


def opinion_faults(study: Study, opinions: SecondOpinions) -> Iterator[Fault]:
    """Each has the figures, and the line to add."""
    if opinions.future:
        yield Fault(study.origin.file, "goal.minimize", *_of_the_future(study, opinions.future))
    if opinions.reacting:
        yield Fault(study.origin.file, "types", *_of_reacting(study, opinions.reacting))


def _of_the_future(study: Study, future: CountingTheFuture) -> tuple[str, str]:
    saving, minimize = future.objective_now - future.objective_then, future.minimize
    gain, line = f"lower the objective by {wording.number(saving)}", f'"{minimize}"'
    if isinstance(minimize, dict):
        line = "{ " + ", ".join(f"{name} = {weight:g}" for name, weight in minimize.items()) + " }"
    else:
        gain = f"save {wording.amount(study, 'total_cost', saving)} of life-cycle cost"
    problem = (
        f"nothing after {study.period} {study.horizon} counts. Counting it would change the work on "
        f"{wording.count(future.assets, 'asset')} in {study.period} 1, "
        f"from {wording.jobs_for(study, *future.now)} to "
        f"{wording.jobs_for(study, *future.then)}, "
        f"and {gain} ({wording.percent(saving / abs(future.objective_now or 1))})"
    )
    return problem, f"If the assets outlive the plan, put this under [goal]: minimize = {line}"


def _of_reacting(study: Study, reacting: Reacting) -> tuple[str, str]:
    fixed, better = (objective_amount(study, each) for each in (reacting.fixed, reacting.reacting))
    share = wording.percent((reacting.fixed - reacting.reacting) / abs(reacting.fixed or 1))
    problem = (
        "a fixed plan also works on an asset that a failure has just renewed. Reacting to age would lower "
        f"{objective_noun(study)} from {fixed} to {better} ({share})"
    )
    types = f"type{'s' * (len(reacting.types) > 1)} {listing(reacting.types)}"
    return problem, f'Put this under the {types}: decide = "by_age"'
