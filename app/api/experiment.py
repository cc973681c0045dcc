"""`experiment sweep`, `corrective`, `rolling` and `methods`."""

from collections.abc import Iterable
from typing import Any, TypeVar

from wearsim.analysis.experiments.corrective import CorrectiveExperiment, with_and_without
from wearsim.analysis.experiments.methods import MethodsExperiment, compare_methods
from wearsim.analysis.experiments.rolling import RollingExperiment, compare_lookaheads
from wearsim.analysis.experiments.sweep import Sweep, sweep
from wearsim.analysis.experiments.sweep_values import sweep_values
from wearsim.api.studies import PathLike, StudyLike, load_study
from wearsim.results.result import Result

_Experiment = TypeVar("_Experiment", bound=Result)


def experiment_sweep(
    study: StudyLike,
    key: str,
    values: str | Iterable[Any],
    *,
    scale: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> Sweep:
    """Optimise the study at each value of one key, such as `goal.limits.preventive_cost`.

    `values` is a list, or text such as `"500:1300:100"`. With `scale` they are factors on the study's
    value, and on the asset rows' own. `time_limit` is for each point.
    """
    listed = sweep_values(values)
    result = sweep(
        load_study(study), key, listed, scale=scale, method=method, seed=seed, time_limit=time_limit
    )
    return _saved(result, out)


def experiment_corrective(
    study: StudyLike,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> CorrectiveExperiment:
    """Plan with and without corrective cost in the objective, and judge both plans with it."""
    return _saved(with_and_without(load_study(study), method=method, seed=seed, time_limit=time_limit), out)


def experiment_rolling(
    study: StudyLike,
    lookahead: int | Iterable[int] | None = None,
    *,
    overrun: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> RollingExperiment:
    """Plan `lookahead` periods ahead, commit the first, and move on; compare that with the optimum.

    The default lookaheads are 1, 2 and 3. With `overrun`, a window keeps its length past the study's
    horizon. `time_limit` is for each window.
    """
    result = compare_lookaheads(
        load_study(study), lookahead, overrun=overrun, method=method, seed=seed, time_limit=time_limit
    )
    return _saved(result, out)


def experiment_methods(
    study: StudyLike,
    methods: str | Iterable[str] | None = None,
    *,
    runs: int = 3,
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
) -> MethodsExperiment:
    """Solve the study by `ilp`, `dp`, `greedy`, `grasp`, `ga` and `vns`, or by `ilp` and those named.

    Each metaheuristic makes `runs` runs. `time_limit` is for each run.
    """
    return _saved(
        compare_methods(load_study(study), methods, runs=runs, seed=seed, time_limit=time_limit), out
    )


def _saved(result: _Experiment, out: PathLike | None) -> _Experiment:
    if out is not None:
        result.save(out)
    return result
