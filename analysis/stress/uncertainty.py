"""The spread that uncertain parameters add, and which of them it comes from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wearsim.analysis.statistics import Summary, is_constant, summarize
from wearsim.analysis.stress import sobol
from wearsim.analysis.stress.outcome import Outcome
from wearsim.analysis.stress.probe import Probe
from wearsim.analysis.stress.uncertain_parameters import Uncertain, world_at
from wearsim.support import progress
from wearsim.support.arrays import Floats

OBJECTIVE = "objective"
_FEWEST_DRAWS, _FEWEST_FOR_INDICES, _MOST_DRAWS, _MOST_SIMULATED = 8, 32, 1024, 128
_OVERRUN = 4  # whoever wrote the table wants the indices, and will wait this many times the budget
_ALL = sobol.Indices(np.ones(1), np.ones(1), np.ones((1, 2)), np.ones((1, 2)))  # of the only group


@dataclass(frozen=True, eq=False)
class Spread:
    """Expected values over the draws of the parameters. Luck within one future is not in them."""

    method: str
    draws: int  # of the design; `objective` has twice as many values
    replications: int  # of each draw; 0 with closed forms
    objective: Floats
    share_broken: float  # of the draws: some limit fails on average
    luck: float  # the standard deviation of the objective in one future, with known parameters
    groups: list[list[str]]  # of paths
    indices: dict[str, sobol.Indices]  # for the objective, and each limited metric's worst excess

    @cached_property
    def summary(self) -> Summary:
        return summarize(self.objective)

    @property
    def std(self) -> float:
        return self.summary.std

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "draws": self.draws,
            "replications": self.replications or None,
            "objective": self.summary.to_dict(),
            "std_from_luck": self.luck,
            "std_from_both": math.hypot(self.std, self.luck),
            "share_breaking_limits": self.share_broken,
            "sobol": [
                {"output": output, "parameters": group}
                | {key: values[index] for key, values in indices._asdict().items()}
                for output, indices in self.indices.items()
                for index, group in enumerate(self.groups)
            ],
        }


def spread_added(probe: Probe, parameters: Sequence[Uncertain], seconds: float) -> Spread:
    correlation, seed = probe.study.spec.uncertainty.correlation_matrix(), probe.runner.seed
    groups = sobol.correlated_groups(correlation)
    draws, replications, with_mixed = _size(probe, parameters, len(groups), seconds)
    design = sobol.design(correlation, draws, seed)
    points = np.vstack([design.a, design.b, *(design.mixed if with_mixed else ())])
    values = np.column_stack([each.quantiles(points[:, index]) for index, each in enumerate(parameters)])
    outcomes = []
    with progress.task("Drawing uncertain parameters", len(values)) as advance:
        for row in values:
            outcomes.append(probe.measure(world_at(probe.study, parameters, row), replications))
            advance(1)
    outputs = _outputs(outcomes)
    indices = {}
    for name, output in outputs.items():
        at_a, at_b, *at_mixed = output.reshape(-1, draws)
        # An excess is a share of its limit, so at 0 its rounding errors are still those of 1.
        if not is_constant(output + (name != OBJECTIVE)) and (with_mixed or len(groups) == 1):
            indices[name] = sobol.sobol_indices(at_a, at_b, np.array(at_mixed), seed) if with_mixed else _ALL
    if len(groups) > 1 and not with_mixed:
        probe.effort.left_out.append("Not worked out, to keep within --time-budget: Sobol indices.")
    return Spread(
        method=" and ".join(sorted({each.method for each in outcomes})),
        draws=draws,
        replications=max(each.replications for each in outcomes),
        objective=outputs[OBJECTIVE][: 2 * draws],
        share_broken=float(np.mean([_breaks_a_limit(probe.base, each) for each in outcomes[: 2 * draws]])),
        luck=probe.simulated_base.spread or 0.0,
        groups=[[parameters[index].path for index in group] for group in groups],
        indices=indices,
    )


def _breaks_a_limit(base: Outcome, draw: Outcome) -> bool:
    """Among many draws, each one's noise evens out, so it gets no more benefit of the doubt than the base."""
    moved = draw.change.limits != 0
    return bool(np.where(moved, draw.excess > 0, base.broken).any())


def _outputs(outcomes: Sequence[Outcome]) -> dict[str, Floats]:
    rows = [{OBJECTIVE: each.mean.objective} | each.worst_excess() for each in outcomes]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _size(
    probe: Probe, parameters: Sequence[Uncertain], groups: int, seconds: float
) -> tuple[int, int, bool]:
    """The draws and the replications of each that fit, and whether Sobol indices do."""
    middle = np.concatenate([each.quantiles(np.array([0.5])) for each in parameters])
    before = probe.effort.spent
    is_simulated = probe.measure(world_at(probe.study, parameters, middle), 2).replications > 0
    cheapest = probe.effort.spent - before
    with_mixed = groups > 1 and _FEWEST_FOR_INDICES * (groups + 2) * cheapest <= _OVERRUN * seconds
    worlds = groups + 2 if with_mixed else 2
    draws = 2 ** int(math.log2(max(1, seconds / (worlds * cheapest))))
    draws = max(draws, _FEWEST_FOR_INDICES if with_mixed else _FEWEST_DRAWS)
    draws = min(draws, _MOST_SIMULATED if is_simulated else _MOST_DRAWS)
    each = max(probe.seconds, (cheapest - probe.world_seconds) / 2)
    return draws, max(2, int(seconds / (worlds * draws * each))), with_mixed
