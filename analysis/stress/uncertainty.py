"""The study's `[uncertainty]` table: the spread that it adds, and which parameters that comes from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.statistics import Summary, is_constant, summarize
from wearsim.analysis.stress import sobol
from wearsim.analysis.stress.evaluator import Evaluator, Omission
from wearsim.analysis.stress.outcome import StressOutcome
from wearsim.scenarios.paths import split_path
from wearsim.scenarios.schema.distributions import (
    Distribution,
    Exponential,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
)
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import AT_MOST_ONE, LEAST_WHOLE, vary, warn_of_overridden
from wearsim.support import progress
from wearsim.support.arrays import Floats
from wearsim.support.errors import Faults, warn

OBJECTIVE = "objective"
_FEWEST_DRAWS, _FEWEST_FOR_INDICES, _MOST_DRAWS, _MOST_SIMULATED = 8, 32, 1024, 128
_OVERRUN = 4  # whoever wrote the table wants the indices, and will wait this many times the budget
_ALL = sobol.Indices(np.ones(1), np.ones(1), np.ones((1, 2)), np.ones((1, 2)))  # of the only group

_OF_ANY_SIGN = {"operating_cost": -math.inf, "no_failure_cost": -math.inf, "discount_rate": -1.0}
_NOTABLE_CUT = 0.01


class UncertainParameter(NamedTuple):
    """A value, or a factor on one, whose distribution is cut off where the key's range ends."""

    path: str
    is_factor: bool
    distribution: Distribution

    @property
    def key(self) -> str:
        """The last name of the path that is not a position in a list."""
        names = split_path(self.path, "uncertainty")
        return "" if self.is_factor else next((name for name in names[::-1] if name.isidentifier()), "")

    @property
    def kept(self) -> tuple[float, float]:
        """The distribution's cumulative chance at each end of the range."""
        frozen = _in_scipy(self.distribution)
        if isinstance(frozen, float):
            return 0.0, 1.0
        least, most = _OF_ANY_SIGN.get(self.key, 0.0), 1.0 if self.key in AT_MOST_ONE else math.inf
        return float(frozen.cdf(least)), float(frozen.cdf(most))

    def quantiles(self, shares: Floats) -> Floats:
        frozen, (low, high) = _in_scipy(self.distribution), self.kept
        is_fixed = isinstance(frozen, float)
        values = np.full(shares.shape, frozen) if is_fixed else frozen.ppf(low + shares * (high - low))
        return np.maximum(values.round(), LEAST_WHOLE[self.key]) if self.key in LEAST_WHOLE else values


def uncertain_parameters(study: Study) -> list[UncertainParameter]:
    """In the order of the correlation matrix. Each is tried once, so that faults come early and together."""
    table, faults = study.spec.uncertainty, Faults()
    found = [UncertainParameter(path, False, each) for path, each in table.set.items()]
    found += [UncertainParameter(path, True, each) for path, each in table.scale.items()]
    warn_of_overridden(study, table.set, _where(study))
    for parameter in found:
        place, (low, high) = (_where(study), parameter.path), parameter.kept
        if high - low < 0.5:
            problem = "most of the distribution is outside the range of this key"
            faults.add(*place, problem, "Keep factors and amounts above 0, and probabilities below 1.")
            continue
        if high - low < 1 - _NOTABLE_CUT:
            problem = f"{1 - high + low:.0%} of the distribution is outside the range of this key"
            warn(*place, problem, "That part is cut off; a lognormal or triangular one would need no cut.")
        with faults.collecting():
            varied_to(study, [parameter], parameter.quantiles(np.array([0.5])))
    faults.raise_any()
    return found


def varied_to(study: Study, parameters: Sequence[UncertainParameter], values: Floats) -> Study:
    pairs = list(zip(parameters, values.tolist(), strict=True))
    settings = {
        each.path: int(value) if each.key in LEAST_WHOLE else value
        for each, value in pairs
        if not each.is_factor
    }
    scale = {each.path: value for each, value in pairs if each.is_factor}
    return vary(study, settings=settings, scale=scale, where=_where(study))


def _where(study: Study) -> str:
    return f"{study.origin.file}, uncertainty"


def _in_scipy(spec: Distribution) -> Any:
    """SciPy's frozen distribution, or the value itself if there is no spread."""
    from scipy import stats

    match spec:
        case Exponential(mean=mean):
            return stats.expon(scale=mean) if mean else 0.0
        case Lognormal(mean=mean, sd=sd):
            variance = math.log1p((sd / mean) ** 2)
            median = mean * math.exp(-variance / 2)
            return stats.lognorm(math.sqrt(variance), scale=median) if variance else mean
        case Normal(mean=mean, sd=sd):
            return stats.norm(mean, sd) if sd else mean
        case Triangular(low=low, mode=mode, high=high):
            return stats.triang((mode - low) / (high - low), low, high - low) if high > low else low
        case Uniform(low=low, high=high):
            return stats.uniform(low, high - low) if high > low else low


@dataclass(frozen=True, eq=False)
class ParameterUncertainty:
    """Expected values over the draws of the parameters. The randomness of failures is not in them."""

    method: str
    draws: int  # of the design; `objective` has twice as many values
    replications: int  # of each draw; 0 with closed forms
    objective: Floats
    share_broken: float  # of the draws: some limit fails on average
    std_by_chance: float  # of the objective in one replication, with known parameters
    groups: list[list[str]]  # of paths
    indices: dict[str, sobol.Indices]  # for the objective, and each limited metric's worst excess

    @cached_property
    def summary(self) -> Summary:
        return summarize(self.objective)


def propagate(
    evaluator: Evaluator, parameters: Sequence[UncertainParameter], seconds: float
) -> ParameterUncertainty:
    correlation, seed = evaluator.study.spec.uncertainty.correlation_matrix(), evaluator.runner.seed
    groups = sobol.correlated_groups(correlation)
    draws, replications, with_mixed = _size(evaluator, parameters, len(groups), seconds)
    design = sobol.design(correlation, draws, seed)
    points = np.vstack([design.a, design.b, *(design.mixed if with_mixed else ())])
    values = np.column_stack([each.quantiles(points[:, index]) for index, each in enumerate(parameters)])
    outcomes = []
    with progress.task("Drawing uncertain parameters", len(values)) as advance:
        for row in values:
            outcomes.append(evaluator.measure(varied_to(evaluator.study, parameters, row), replications))
            advance(1)
    outputs = _outputs(outcomes)
    indices = {}
    for name, output in outputs.items():
        at_a, at_b, *at_mixed = output.reshape(-1, draws)
        # An excess is a share of its limit, so at 0 its rounding errors are still those of 1.
        if not is_constant(output + (name != OBJECTIVE)) and (with_mixed or len(groups) == 1):
            indices[name] = sobol.sobol_indices(at_a, at_b, np.array(at_mixed), seed) if with_mixed else _ALL
    if len(groups) > 1 and not with_mixed:
        evaluator.time.left_out.append(Omission("sobol"))
    broken = [_breaks_a_limit(evaluator.base, each) for each in outcomes[: 2 * draws]]
    return ParameterUncertainty(
        method=" and ".join(sorted({each.method for each in outcomes})),
        draws=draws,
        replications=max(each.replications for each in outcomes),
        objective=outputs[OBJECTIVE][: 2 * draws],
        share_broken=float(np.mean(broken)),
        std_by_chance=evaluator.simulated_base.std or 0.0,
        groups=[[parameters[index].path for index in group] for group in groups],
        indices=indices,
    )


def _breaks_a_limit(base: StressOutcome, draw: StressOutcome) -> bool:
    """Among many draws, sampling errors even out, so each gets no more benefit of the doubt than the base."""
    moved = draw.change.limits != 0
    return bool(np.where(moved, draw.excess > 0, base.broken).any())


def _outputs(outcomes: Sequence[StressOutcome]) -> dict[str, Floats]:
    rows = [{OBJECTIVE: each.mean.objective} | each.worst_excess() for each in outcomes]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _size(
    evaluator: Evaluator, parameters: Sequence[UncertainParameter], groups: int, seconds: float
) -> tuple[int, int, bool]:
    """The draws and the replications of each that fit, and whether Sobol indices do."""
    middle = np.concatenate([each.quantiles(np.array([0.5])) for each in parameters])
    before = evaluator.time.spent
    is_simulated = evaluator.measure(varied_to(evaluator.study, parameters, middle), 2).replications > 0
    cheapest = evaluator.time.spent - before
    with_mixed = groups > 1 and _FEWEST_FOR_INDICES * (groups + 2) * cheapest <= _OVERRUN * seconds
    variants = groups + 2 if with_mixed else 2
    draws = 2 ** int(math.log2(max(1, seconds / (variants * cheapest))))
    draws = max(draws, _FEWEST_FOR_INDICES if with_mixed else _FEWEST_DRAWS)
    draws = min(draws, _MOST_SIMULATED if is_simulated else _MOST_DRAWS)
    each = max(evaluator.seconds, (cheapest - evaluator.variant_seconds) / 2)
    return draws, max(2, int(seconds / (variants * draws * each))), with_mixed
