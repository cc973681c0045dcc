"""The best plan under other conditions: another value, another objective, or a shorter view."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.exactness import unseen
from wearsim.analysis.optimum import Optimum, find_optimum
from wearsim.optimizers.rolling import roll
from wearsim.optimizers.solution import Solution
from wearsim.optimizers.solve import Algorithm, solve
from wearsim.policies.closed_forms.expected import Expected, expect
from wearsim.policies.policy import Policy
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.loading import build_study
from wearsim.scenarios.metrics import LIFECYCLE, Column
from wearsim.scenarios.paths import with_settings
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import vary
from wearsim.support.errors import Faults, listing, refusal, warn
from wearsim.support.limits import HORIZON, MAGNITUDE
from wearsim.support.progress import task

MOST_LOOKAHEADS = 20
_DEFAULT_LOOKAHEADS = (1, 2, 3)
_COSTS = ("preventive_cost", "corrective_cost", "operating_cost")


class JudgedPlan(NamedTuple):
    """One row of an experiment. A plan that only came near the limits is no answer, and has no figures."""

    status: str  # a solver's, or `breaks_limits` for a plan that is followed all the same
    policy: Policy
    expected: Expected

    @property
    def found(self) -> bool:
        return self.status not in ("infeasible", "not_found")

    @property
    def objective(self) -> float | None:
        return self.expected.objective if self.found else None

    def figure(self, metric: str) -> float | None:
        return self.expected.totals.get(metric) if self.found else None

    def failures_by_type(self) -> dict[str, float]:
        study, failures = self.expected.study, self.expected.by_type[..., Column.FAILURES].sum(axis=1)
        kinds = zip(study.types, study.members, failures.tolist(), strict=False)
        return {kind.name: total for kind, members, total in kinds if len(members)}


class Lookahead(NamedTuple):
    periods: int
    plan: JudgedPlan
    missed: tuple[int, ...]  # the periods whose window had no plan within its limits


def judged(solution: Solution, study: Study) -> JudgedPlan:
    return JudgedPlan(solution.status, solution.policy, expect(study, solution.policy))


def increase(value: float, base: float) -> float:
    """As a share of the base's size. NaN from a base of 0."""
    if np.isclose(value, base, rtol=1e-9, atol=0):
        return 0.0
    return (value - base) / abs(base) if base else np.nan


def warn_of_omissions(study: Study) -> None:
    """Warn that an experiment leaves out the study's confidence, or its crews."""
    if study.goal.has_confidence:
        problem = "this experiment meets the limits on average, not with the confidence"
        warn(study.origin.file, "goal.confidence", problem, "Use optimize for a plan that holds with it.")
    if study.operations.may_miss_work:
        problem = f"this experiment ignores the study's {listing(unseen(study))}"
        warn(study.origin.file, "operations", problem, "Use optimize for a plan that can be carried out.")


def sweep(
    study: Study,
    key: str,
    values: Sequence[Any],
    algorithm: Algorithm,
    *,
    scale: bool,
    ignore_operations: bool,
) -> list[Optimum]:
    """The optimum at each value of one key. Every value is checked before the first is solved."""
    studies = _varied(study, key, values, scale)
    algorithm.check(max(len(each.goal.limits) for each in studies))
    points = []
    with task(f"Sweeping {key}", len(studies)) as advance:
        for each in studies:
            points.append(
                find_optimum(each, algorithm, ignore_operations=ignore_operations, count_crews=False)
            )
            advance(1)
    return points


def _varied(study: Study, key: str, values: Sequence[Any], scale: bool) -> list[Study]:
    if not isinstance(key, str):
        cure = "Write it like goal.limits.preventive_cost."
        raise refusal("", "--key", f"{key!r} is not a dotted path", cure)
    faults, studies = Faults(), []
    for value in values:
        with faults.collecting():
            studies.append(vary(study, scale={key: _factor(value)}) if scale else _set(study, key, value))
    faults.raise_any()
    return studies


def _set(study: Study, key: str, value: Any) -> Study:
    if key.startswith("goal."):  # spares reading the tables again
        return vary(study, settings={key: value})
    origin = study.origin
    document = with_settings(origin.document, {key: value}, "--key")
    return build_study(document, origin.file, origin.folder, origin.inputs)


def _factor(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= MAGNITUDE:
        cure = "With --scale, give numbers of 0 or more."
        raise refusal("", "--values", f"{value!r} is not a factor", cure)
    return float(value)


def with_and_without(
    study: Study, algorithm: Algorithm, *, ignore_operations: bool
) -> tuple[JudgedPlan, JudgedPlan]:
    """Plans made with and without corrective cost, both judged with it (Reis 2007, section 6.3.1)."""
    is_counted = weighs_corrective_cost(study)
    counted = study if is_counted else vary(study, settings={"goal.minimize": "total_cost"})
    rest = _by_kind_of_cost(counted.goal.weights)
    del rest["corrective_cost"]
    ignored = vary(study, settings={"goal.minimize": rest})
    best = partial(find_optimum, algorithm=algorithm, ignore_operations=ignore_operations, count_crews=False)
    first, second = (judged(best(each).solution, counted) for each in (counted, ignored))
    return first, second


def weighs_corrective_cost(study: Study) -> bool:
    """Whether the objective sets it against anything else. If not, total cost stands in."""
    weights = _by_kind_of_cost(study.goal.weights)
    return "corrective_cost" in weights and len(weights) > 1


def _by_kind_of_cost(weights: dict[str, float]) -> dict[str, float]:
    """The same objective with total cost split into its parts, and no weight of 0.

    What follows the horizon cannot be split, and so is left out.
    """
    weights = weights | {
        "total_cost": weights.get("total_cost", 0.0) + weights.get(LIFECYCLE, 0.0),
        LIFECYCLE: 0.0,
    }
    split = weights | {name: weights.get(name, 0.0) + weights.get("total_cost", 0.0) for name in _COSTS}
    return {name: weight for name, weight in split.items() if weight and name != "total_cost"}


def compare_lookaheads(
    study: Study, lookahead: int | Iterable[int] | None, algorithm: Algorithm, *, overrun: bool
) -> tuple[JudgedPlan, tuple[Lookahead, ...]]:
    """The plan that sees the whole horizon, and a rolled plan for each lookahead (section 6.3.2)."""
    lookaheads = _lookaheads(study, lookahead, overrun)
    _refuse_without_plans(study)
    warn_of_omissions(study)
    best = solve(study, **algorithm._asdict())
    rolled = []
    for periods in lookaheads if best.feasible else ():
        policy, missed = roll(study, periods, best.policy, algorithm, overrun=overrun)
        expected = expect(study, policy)
        status = "feasible" if expected.feasible else "breaks_limits"
        rolled.append(Lookahead(periods, JudgedPlan(status, policy, expected), missed))
    return judged(best, study), tuple(rolled)


def _lookaheads(study: Study, given: int | Iterable[int] | None, overrun: bool) -> list[int]:
    most = HORIZON - study.horizon + 1 if overrun else study.horizon
    if given is None:
        return [periods for periods in _DEFAULT_LOOKAHEADS if periods <= most]
    wanted = list(islice(given, MOST_LOOKAHEADS + 1)) if isinstance(given, Iterable) else [given]
    faults = Faults()
    if not 1 <= len(wanted) <= MOST_LOOKAHEADS:
        cure = f"Give 1 to {MOST_LOOKAHEADS} of them."
        faults.add("", "--lookahead", "there are too few or too many", cure)
    for periods in wanted:
        if isinstance(periods, bool) or not isinstance(periods, Integral) or not 1 <= periods <= most:
            further = "" if overrun else ", or add --overrun to look past the horizon"
            cure = f"Give a whole number from 1 to {most:,}{further}."
            faults.add("", "--lookahead", f"cannot look {periods!r} periods ahead", cure)
    faults.raise_any()
    return sorted(set(map(int, wanted)))


def _refuse_without_plans(study: Study) -> None:
    if all(kind.reacts for kind, members in zip(study.types, study.members, strict=True) if len(members)):
        problem = (
            "every asset is maintained by condition or by age, so there is no plan to commit period by period"
        )
        cure = "Such a policy already decides anew in each period. To vary its view, sweep the key horizon."
        raise refusal(study.origin.file, "types", problem, cure)
    if groups := study.groups:
        reacts = np.array([kind.reacts for kind in study.types])[study.assets.type_index]
        mixed = np.intersect1d(groups.top_of_asset[reacts], groups.top_of_asset[~reacts])
        if len(mixed := mixed[mixed != NONE]):
            problem = f"in the group '{groups.ids[mixed[0]]}' some assets follow a plan, and others react"
            cure = "Its work cannot be committed period by period. To vary its view, sweep the key horizon."
            raise refusal(study.origin.file, "groups", problem, cure)
