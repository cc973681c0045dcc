"""`optimize`."""

import os
from collections.abc import Mapping
from pathlib import Path

from wearsim.analysis.optimum import find_optimum
from wearsim.api.arguments import PathLike, StudyLike, load_study
from wearsim.optimizers.solve import Algorithm
from wearsim.policies.plan_table import plan_csv
from wearsim.policies.policy_file import policy_json
from wearsim.report.export import images_of
from wearsim.results.optimize import Optimization
from wearsim.support import progress
from wearsim.support.errors import refusal, warn
from wearsim.support.saving import save_results
from wearsim.support.writing import check_folder, refuse_overwriting


def optimize(
    study: StudyLike,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    runs: int = 1,
    parameters: Mapping[str, float] | None = None,
    ignore_operations: bool = False,
    seed: int = 0,
    out: PathLike | None = None,
) -> Optimization:
    """Find the policy that best meets the study's goal, with a bound on how much better any could be.

    `method` is `auto`, `ilp`, `dp`, or one of the metaheuristics `grasp`, `ga` and `vns`, which take
    `runs` and `parameters`. After `time_limit` seconds, or Ctrl-C, the best plan so far is returned.
    Under `[operations]` it is a plan that the crews can carry out, unless `ignore_operations` is set.
    `out` is a `.csv` file for the plan, any other file for the whole policy as JSON, or a folder
    (one that exists, or a name that ends in a slash) for the report.
    """
    study = load_study(study)
    if out is not None:
        _check_destination(out, study.origin.inputs)
    algorithm = Algorithm(method, seed, time_limit, runs, parameters)
    optimum = find_optimum(study, algorithm, ignore_operations=ignore_operations, catch_interrupt=True)
    result = Optimization(*optimum)
    if out is not None and _is_folder(out):
        result.save(out)
    elif out is not None:
        _save_policy(result, Path(out), with_figures=runs > 1)
    return result


def _is_folder(out: PathLike) -> bool:
    return os.fspath(out).endswith(("/", os.sep)) or os.path.isdir(out)  # noqa: PTH112 (it never raises)


def _check_destination(out: PathLike, inputs: tuple[Path, ...]) -> None:
    """Before the search, so that none of it is wasted."""
    path = Path(out)
    if _is_folder(out):
        check_folder(path)
        return
    refuse_overwriting(path, inputs)
    check_folder(path.parent)
    if path.suffix.lower() == ".xlsx":
        cure = "Name a .csv file, which Excel opens, or a folder, which also gets tables.xlsx."
        raise refusal(path, "--out", "a plan is not saved as a workbook", cure)


def _save_policy(result: Optimization, path: Path, *, with_figures: bool) -> None:
    study, policy, as_table = result.study, result.policy, path.suffix.lower() == ".csv"
    files = {path.name: (plan_csv if as_table else policy_json)(study, policy)}
    if as_table and policy.reactions:
        files[f"{path.stem}.json"] = policy_json(study, policy)
    images = images_of(result._runs()) if with_figures else {}
    figures = {f"{path.stem}-{name}.png": image for name, image in images.items()}
    save_results(path.parent, figures | files, study.origin.inputs, output=path.name)
    if len(files) > 1:
        cure = f"The whole policy is saved as {path.with_suffix('.json')}: give that to --policy."
        warn(path, "", "a plan table cannot hold the assets that are maintained by condition or by age", cure)
    for name in figures:
        progress.announce(f"Saved: {path.with_name(name)}")
