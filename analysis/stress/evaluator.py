"""One policy in variants of a study: by closed forms where they are exact, else by simulation."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from wearsim.analysis.exactness import CLOSED_FORM, SIMULATION, exact_forms, unseen
from wearsim.analysis.runner import Runner, nominal_seconds
from wearsim.analysis.statistics import ROUNDING, half_width
from wearsim.analysis.stress.changes import as_optimisers_see
from wearsim.analysis.stress.outcome import AMPLE, GoalFigures, StressOutcome
from wearsim.analysis.stress.parameters import Parameter
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import AgeThresholds, AgeTrigger, Policy
from wearsim.policies.thresholds import follows_thresholds
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.samples import Samples
from wearsim.support.arrays import Bools, Floats, distinct_rows
from wearsim.support.errors import InputError

FEWEST = 3  # replications of a variant
_MOST_SLOWDOWN = 4  # a variant more than this many times slower than the study may get fewer replications


class Omission(NamedTuple):
    """A part that was left out: for a `problem` with its input, or else for want of time."""

    part: Literal["parameters", "move", "baselines", "break_evens", "scenario", "crews", "sobol"]
    details: tuple[Any, ...] = ()
    problem: str = ""


@dataclass
class TimeUsed:
    """Work done so far, in seconds at nominal speed, so that what is left out never depends on the clock."""

    spent: float = 0.0
    per_variant: float = 0.0  # what any one variant may take, however much slower than the study it is
    left_out: list[Omission] = field(default_factory=list)


class Evaluator:
    """All its simulations share their random numbers, so a change is measured far better than a level.

    Levels gain from that too. Where the study without queues and storms has exact closed forms, a
    simulated mean is the closed form plus the simulated difference from that study (a control variate).
    """

    def __init__(self, study: Study, policy: AnyPolicy, runner: Runner, time: TimeUsed) -> None:
        self.study, self.policy, self.runner, self.time = study, policy, runner, time
        self.ideal = exact_forms(as_optimisers_see(study), policy)
        self.is_exact = self.ideal is not None and not (unseen(study) or study.goal.counts_compensation)
        self.pilot = runner.pilot(study, policy)
        self.seconds = self.seconds_on(self.pilot.engine)  # of one replication
        self.replications = FEWEST  # to be set before anything is measured
        self._measured: dict[tuple[str, float], StressOutcome | None] = {}

    def for_policy(self, policy: AnyPolicy) -> "Evaluator":
        """For another policy, on the same random numbers."""
        other = Evaluator(self.study, policy, self.runner, self.time)
        other.replications = self._afforded(self.replications, other.seconds, self.seconds)
        return other

    def under(self, limits: tuple[Limit, ...]) -> "Evaluator":
        """One that judges the same policy by these limits."""
        if limits == self.study.goal.limits:
            return self
        other = Evaluator(_with_limits(self.study, limits), self.policy, self.runner, self.time)
        other.replications = self.replications
        return other

    def seconds_on(self, engine: str) -> float:
        return nominal_seconds(self.study, self.policy, self.pilot, engine)

    @cached_property
    def variant_seconds(self) -> float:
        """To make one variant and work out its closed forms, or ready it for simulation."""
        return closed_form_seconds(self.study, self.policy if self.is_exact else None)

    @cached_property
    def base(self) -> StressOutcome:
        """The study as it stands."""
        return self._calculated(self.ideal) if self.ideal and self.is_exact else self.simulated_base

    @cached_property
    def simulated_base(self) -> StressOutcome:
        """As `base`, with the spread and the chances that only simulation gives."""
        return self._simulated(self._base_samples, self._base_rows)

    def at(self, parameter: Parameter, value: float, replications: int | None = None) -> StressOutcome | None:
        """With one parameter changed. None if that variant cannot be worked out."""
        if value == parameter.usual:
            return self.base
        if (parameter.name, value) not in self._measured:
            try:
                outcome = self.measure(parameter.change(self.study, value), replications)
            except InputError as error:
                outcome = None
                self.time.left_out.append(Omission("move", (parameter, value), error.faults[0].problem))
            self._measured[parameter.name, value] = outcome
        return self._measured[parameter.name, value]

    def measure(
        self, varied: Study, replications: int | None = None, *, with_chances: bool = False
    ) -> StressOutcome:
        """`replications` may ask for fewer than usual. Chances are simulated even where means are not."""
        varied = _with_limits(varied, self.study.goal.limits)
        self.time.spent += self.variant_seconds
        forms = exact_forms(varied, self.policy) if self.is_exact else None
        if forms and not with_chances:
            return self._calculated(forms)
        samples = self._run(varied, min(replications or self.replications, self.replications))
        simulated = self._simulated(samples, self._rows(samples))
        if forms is None:
            return simulated
        kept = ("replications", "std", "p95", "chance_broken", "chance_any_broken", "safe")
        return replace(self._calculated(forms), **{key: getattr(simulated, key) for key in kept})

    def lead_over(self, other: "Evaluator") -> tuple[float, float]:
        """How much lower its objective is than another policy's, and half of the 95% interval of that."""
        lead = other.base.mean.objective - self.base.mean.objective
        if self.is_exact and other.is_exact:
            return lead, 0.0
        count = min(self.replications, other.replications)
        ours, theirs = ((each._base_rows - each._control)[:count, 0] for each in (self, other))
        return lead, half_width(float((theirs - ours).std(ddof=1)), count)

    def _run(self, varied: Study, count: int) -> Samples:
        # The few replications that count the crews of a study without any are not worth a compilation.
        adds_queues = varied.operations.couples_assets and not self.study.operations.couples_assets
        runner = replace(self.runner, engine="agents") if adds_queues else self.runner
        if count > 4 * FEWEST:
            trial = runner.pilot(varied, self.policy)
            each = nominal_seconds(varied, self.policy, trial)
            count = self._afforded(count, each, self.seconds_on(trial.engine))
        samples = runner.run_briefly(varied, self.policy, count)
        self.time.spent += count * nominal_seconds(varied, self.policy, samples)
        return samples

    def _afforded(self, count: int, each: float, usual: float) -> int:
        """Fewer replications, if `each` takes so much longer than `usual` that the budget would notice."""
        seconds = max(_MOST_SLOWDOWN * count * usual, self.time.per_variant)
        return min(count, max(FEWEST, int(seconds / each)))

    @cached_property
    def _base_samples(self) -> Samples:
        self.time.spent += self.replications * self.seconds
        return self.runner.run(self.study, self.policy, self.replications)

    @cached_property
    def _base_rows(self) -> Floats:
        return self._rows(self._base_samples)

    @cached_property
    def _control(self) -> Floats:
        """How far each replication is from the known mean of the ideal study; 0 where that is no help."""
        rows = self._base_rows
        if self.ideal is None:
            return np.zeros_like(rows)
        if self.is_exact:
            return np.asarray(rows - self._row(self.ideal))
        samples = self.runner.run_briefly(self.ideal.study, self.policy, len(rows))
        self.time.spent += len(rows) * nominal_seconds(self.ideal.study, self.policy, samples)
        control = self._rows(samples) - self._row(self.ideal)
        return np.where((rows - control).var(axis=0) < rows.var(axis=0), control, 0.0)

    def _row(self, forms: Expected) -> Floats:
        totals = [forms.totals[name] for name in self.study.metrics]
        return np.array([forms.objective, *totals, *map(forms.value, self.study.goal.limits)])

    def _rows(self, samples: Samples) -> Floats:
        totals = [samples.totals[name] for name in self.study.metrics]
        return np.column_stack([samples.objective, *totals, *map(samples.of, self.study.goal.limits)])

    def _calculated(self, forms: Expected) -> StressOutcome:
        assert self.ideal is not None
        row = self._row(forms)
        parts = (row, 0 * row, _beyond_rounding(row - self._row(self.ideal), row), 0 * row)
        mean, error, change, change_error = (GoalFigures.split(self.study, part) for part in parts)
        usual = self._base_rows[:, len(row) - len(mean.limits) :]
        # A figure that is always 0 as the study stands says nothing of its spread once it moves.
        safe = self._safe(usual + change.limits) & (usual.any(axis=0) | (change.limits == 0))
        return StressOutcome(self.study, CLOSED_FORM, mean, error, change, change_error, safe)

    def _breaches(self, figures: Floats) -> Bools:
        """[limit, replication], from the limits' figures [replication, limit]."""
        pairs = zip(self.study.goal.limits, figures.T, strict=True)
        return np.array([limit.broken_by(each) for limit, each in pairs], dtype=bool).reshape(figures.T.shape)

    def _safe(self, figures: Floats) -> Bools:
        """The limits that no replication breaks. A few replications prove that only of planned spending."""
        is_plan = isinstance(self.policy, Policy) and not self.policy.reactions
        planned = [is_plan and limit.metric == "preventive_cost" for limit in self.study.goal.limits]
        known = np.array(planned, dtype=bool) | (len(figures) >= AMPLE)
        return np.asarray(known & ~self._breaches(figures).any(axis=1))

    def _simulated(self, samples: Samples, rows: Floats) -> StressOutcome:
        count, controlled = len(rows), self._base_rows - self._control
        changes = _beyond_rounding(rows - self._base_rows[:count], rows)
        level, width = controlled.mean(axis=0) + changes.mean(axis=0), half_width(1.0, count)
        deviations = _beyond_rounding((controlled[:count] + changes).std(axis=0, ddof=1), level)
        parts = (level, width * deviations, changes.mean(axis=0), width * changes.std(axis=0, ddof=1))
        mean, error, change, change_error = (GoalFigures.split(self.study, part) for part in parts)
        figures = rows[:, len(level) - len(mean.limits) :]
        breaches = self._breaches(figures)
        return StressOutcome(
            self.study,
            SIMULATION,
            mean,
            error,
            change,
            change_error,
            self._safe(figures),
            count,
            std=float(samples.objective.std(ddof=1)),
            p95=float(np.quantile(samples.objective, 0.95)),
            chance_broken=max(breaches.mean(axis=1).tolist(), default=None),
            chance_any_broken=float(breaches.any(axis=0).mean()) if len(breaches) else None,
            operations={name: float(values.mean()) for name, values in samples.operations.items()},
        )


def _with_limits(study: Study, limits: tuple[Limit, ...]) -> Study:
    return replace(study, goal=replace(study.goal, limits=limits))


def _beyond_rounding(differences: Floats, sizes: Floats) -> Floats:
    return np.where(np.abs(differences) > 100 * ROUNDING * np.abs(sizes), differences, 0.0)


def closed_form_seconds(study: Study, policy: AnyPolicy | None) -> float:
    """At nominal speed: to vary the study and, given a policy, to work out its closed forms."""
    fleet, horizon = study.assets, study.horizon
    seconds = 1e-3 + 3e-4 * len(study.types) + 2e-7 * len(fleet) + 1e-5 * len(study.goal.limits)
    if not isinstance(policy, Policy):
        return 2 * seconds
    graphs = sum(not isinstance(each, AgeThresholds) for each in policy.reactions)
    seconds += 1e-4 * (len(study.types) + graphs) * horizon + 3e-7 * len(fleet) * horizon
    renews = np.array([kind.after_failure == "renew" for kind in study.types])
    renewing = renews[fleet.type_index]
    distinct_lives = len(np.unique(fleet.scale[renewing] + 1j * fleet.shape[renewing]))
    seconds += 2e-4 * distinct_lives + 1e-5 * int(renewing.sum()) * horizon
    ageing = np.array([kind.ages for kind in study.types])[fleet.type_index] & (
        study.counts_future | follows_thresholds(policy)
    )
    if ageing.any():  # a table for each law, and a value for each set of costs
        laws, sets = (
            len(
                distinct_rows(np.column_stack([fleet.type_index, fleet.scale, fleet.shape, *costs])[ageing])[
                    0
                ]
            )
            for costs in ((), (fleet.size, fleet.failure_cost))
        )
        seconds += 5e-3 * laws + 2e-4 * sets + 3e-7 * int(renewing.sum()) * horizon**2
    if study.counts_future:
        seconds += sum(0.3 + 2e-3 * horizon for kind in study.types if kind.chain)
        seconds += 0.05 * sum(kind.model == "rate" for kind in study.types)
    if any(isinstance(each, AgeTrigger) for each in policy.reactions):  # each distinct asset goes alone
        distinct = np.unique(np.column_stack([fleet.scale, fleet.shape, fleet.age])[renewing], axis=0)
        seconds += 1e-3 * len(distinct) * horizon
    return seconds
