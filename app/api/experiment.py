"""`experiment sweep`, `corrective`, `rolling` and `methods`."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import islice
from typing import Any

from wearsim.analysis.experiments.methods import compare_methods
from wearsim.analysis.experiments.plans import compare_lookaheads, sweep, with_and_without
from wearsim.api.arguments import PathLike, StudyLike, load_study
from wearsim.optimizers.solve import Algorithm
from wearsim.report.export import plain
from wearsim.results.experiment.comparisons import CorrectiveExperiment, RollingExperiment
from wearsim.results.experiment.methods import MethodsExperiment
from wearsim.results.experiment.sweep import Sweep
from wearsim.results.optimize import Optimization
from wearsim.scenarios.metrics import COMPENSATION
from wearsim.scenarios.paths import parse_setting
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import vary
from wearsim.support.errors import InputError, refusal, warn

MOST_POINTS = 500
_NUMBER = r"\s*([+-]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][+-]?\d{1,2})?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?")
_FORMS = "Give a list such as 500,700,900 or a range START:STOP:STEP such as 500:1300:100."


def experiment_sweep(
    study: StudyLike,
    key: str,
    values: str | Iterable[Any],
    *,
    scale: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    ignore_operations: bool = False,
    seed: int = 0,
    out: PathLike | None = None,
) -> Sweep:
    """Optimise the study at each value of one key, such as `goal.limits.preventive_cost`.

    `values` is a list, or text such as `"500:1300:100"`. With `scale` they are factors on the study's
    value, and on the asset rows' own. `time_limit` is for each point.
    """
    listed, loaded = sweep_values(values), load_study(study)
    optima = sweep(
        loaded,
        key,
        listed,
        Algorithm(method, seed, time_limit),
        scale=scale,
        ignore_operations=ignore_operations,
    )
    points = tuple(Optimization(*optimum) for optimum in optima)
    inputs = tuple({path for point in points for path in point._inputs()})
    return Sweep(loaded, key, tuple(listed), points, scale, _sources=inputs)._saved_to(out)


def experiment_corrective(
    study: StudyLike,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    ignore_operations: bool = False,
    seed: int = 0,
    out: PathLike | None = None,
) -> CorrectiveExperiment:
    """Plan with and without corrective cost in the objective, and judge both plans with it."""
    loaded = _by_calculation(study)
    plans = with_and_without(loaded, Algorithm(method, seed, time_limit), ignore_operations=ignore_operations)
    return CorrectiveExperiment(loaded, *plans)._saved_to(out)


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
    loaded = _by_calculation(study)
    optimum, rolled = compare_lookaheads(
        loaded, lookahead, Algorithm(method, seed, time_limit), overrun=overrun
    )
    return RollingExperiment(loaded, optimum, rolled, overrun)._saved_to(out)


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

    Each metaheuristic makes `runs` runs with the shared polish, and as many without.
    `time_limit` is for each run.
    """
    loaded = _by_calculation(study)
    comparison = compare_methods(loaded, methods, runs=runs, seed=seed, time_limit=time_limit)
    return MethodsExperiment(loaded, comparison)._saved_to(out)


def _by_calculation(study: StudyLike) -> Study:
    """For an experiment that judges its plans by their closed forms."""
    loaded = load_study(study)
    if not loaded.goal.counts_compensation:
        return loaded
    rest = {name: weight for name, weight in loaded.goal.weights.items() if name != COMPENSATION and weight}
    problem = "this experiment does not simulate, so it cannot count compensation"
    if not rest:
        raise refusal(loaded.origin.file, "goal.minimize", problem, "Minimise something else.")
    warn(loaded.origin.file, "goal.minimize", problem, "It is left out. Use optimize or compare to count it.")
    return vary(loaded, settings={"goal.minimize": rest})


def sweep_values(values: str | Iterable[Any]) -> list[Any]:
    """Text is a range START:STOP:STEP, which includes STOP, or TOML values with commas between them."""
    if isinstance(values, str):
        values = _range(*found.groups("1")) if (found := _RANGE.fullmatch(values)) else _list(values)
    elif isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise _refusal(f"{values!r} is not a list of values", _FORMS)
    listed = [
        value if isinstance(value, float) else plain(value) for value in islice(values, MOST_POINTS + 1)
    ]
    if not listed:
        raise _refusal("there are no values", _FORMS)
    if len(listed) > MOST_POINTS:
        raise _refusal(f"there are more than {MOST_POINTS} values", "Give fewer, or take longer steps.")
    return listed


def _range(*texts: str) -> Iterable[float]:
    start, stop, step = map(Decimal, texts)  # so that 0.1:0.3:0.1 ends on 0.3 exactly
    if step == 0 or (stop - start) * step < 0:
        raise _refusal(f"steps of {step} do not lead from {start} to {stop}", _FORMS)
    number = int if start == int(start) and step == int(step) else float
    return (number(start + index * step) for index in range(int((stop - start) / step) + 1))


def _list(text: str) -> list[Any]:
    if not re.search(r"""[\[\]{}"'=:\n]""", text):  # bare words count as text, as they do in --set
        return [parse_setting(f"value={part}")[1] for part in text.split(",") if part.strip()]
    try:
        return list(parse_setting(f"value=[{text}]")[1])
    except InputError:
        raise _refusal(f"cannot read {text[:60]}", _FORMS) from None


def _refusal(problem: str, cure: str) -> InputError:
    return refusal("", "--values", problem, cure)
