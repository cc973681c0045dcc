"""Whatever a caller passes as a study, a table, an inspection log or a policy."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from wearsim.policies.lookup import OPTIMAL, find_policy, policy_path
from wearsim.policies.plan_table import plan_in, plan_layout
from wearsim.policies.policy import Policy, check_fit
from wearsim.scenarios.loading import build_study, read_study
from wearsim.scenarios.paths import Settings, with_settings
from wearsim.scenarios.records.inspection_log import InspectionLog, read_log
from wearsim.scenarios.records.log_columns import COLUMNS, log_layout
from wearsim.scenarios.study import Study
from wearsim.scenarios.tables import LABEL, Layout, Names, Table, read_table, split_sheet, table_from_rows
from wearsim.sim.protocol import AnyPolicy, is_custom
from wearsim.support.errors import Faults, UnmetLimitsWarning, listing, refusal, suggest, warn

if TYPE_CHECKING:
    from pandas import DataFrame

    from wearsim.analysis.runner import Runner
    from wearsim.optimizers.solution import Solution
else:

    class DataFrame:
        """Stands for pandas' own in annotations, for pandas is slow to import."""


PathLike = str | os.PathLike[str]
StudyLike = Study | PathLike | Mapping[str, Any]
TableLike = PathLike | DataFrame
Columns = Mapping[str, str] | Sequence[str]  # by header: what it stands for; or as "HEADER=COLUMN"
PolicyLike = AnyPolicy | TableLike | Mapping[str, Sequence[str]]


def load_study(source: StudyLike, settings: Settings | None = None) -> Study:
    """Read and check a study.

    `source` is a study file, its folder, or a dict with the same keys, in which any table may be a
    pandas DataFrame. `settings` replace values as `--set` does: `{"goal.limits.preventive_cost": 600}`.
    Raises `InputError` with everything that is wrong.
    """
    settings = as_document(settings)
    if isinstance(source, Study):
        if not settings:
            return source
        origin = source.origin
        return build_study(
            with_settings(origin.document, settings), origin.file, origin.folder, origin.inputs
        )
    if isinstance(source, Mapping):
        return build_study(with_settings(as_document(source), settings or ()))
    if not isinstance(source, str | os.PathLike):
        cure = 'Give a path, or a dict such as {"horizon": 5, "assets": frame, "types": {...}}.'
        raise refusal("", "study", f"this {type(source).__name__} is not a study", cure)
    return read_study(Path(source), settings or ())


def as_document(value: Any) -> Any:
    """The value in the types that TOML gives: frames become lists of rows, and arrays lists."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.DataFrame):
        if len(repeated := value.columns[value.columns.duplicated()]):
            raise refusal("", f"column {repeated[0]}", "the DataFrame has it twice", "Keep one.")
        levels = [name for name in value.index.names if name is not None and name not in value.columns]
        frame = value.reset_index(levels) if levels else value
        return as_document(frame.astype(object).where(frame.notna(), None).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(name): as_document(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [as_document(entry) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def as_list(words: object) -> list[str]:
    """Words that were given as a list, or one alone. A code may be a number."""
    if isinstance(words, Iterable) and not isinstance(words, str):
        return list(map(str, words))
    return [] if words is None else [str(words)]


def load_table(source: TableLike, layout: Layout, argument: str) -> tuple[Table, tuple[Path, ...]]:
    """The table, and its file if it has one."""
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source), layout), (split_sheet(Path(source))[0],)
    rows = as_document(source)
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise refusal("", argument, "this is not a table", "Give a file's path, or a pandas DataFrame.")
    return table_from_rows(rows, layout, f"the {argument}", ""), ()


def load_log(
    log: TableLike, columns: Columns, study: Study | None = None
) -> tuple[InspectionLog, tuple[Path, ...]]:
    """The log and its file. For a study it may lack readings, and its `id` under `[columns]` is the asset."""
    of_study = study.spec.columns if study else {}
    rename = {header: "asset" for header, ours in of_study.items() if ours == "id"}
    layout = log_layout(rename | _renamed(columns))
    table, files = load_table(log, layout, "log")
    actions = Names(name for kind in study.types for name in kind.action_names) if study else None
    entries = read_log(table, layout, actions)
    if study and any(kind.chain for kind in study.types) and entries.lacks_readings:
        problem = (
            f"there is no column 'reading' among {listing(table.headers.values())}, so no belief uses one"
        )
        warn(table.file, "header", problem, f"If one has them, {layout.rename_cure.format('reading')}.")
    return entries, files


def column_pairs(columns: Columns) -> dict[str, str]:
    """By header: what it stands for."""
    pairs = (
        columns.items()
        if isinstance(columns, Mapping)
        else [text.rpartition("=")[::2] for text in as_list(columns)]
    )
    return {str(header).strip(): str(ours).strip() for header, ours in pairs}


def _renamed(columns: Columns) -> dict[str, str]:
    rename, faults = column_pairs(columns), Faults()
    for header, ours in rename.items():
        if not header:
            faults.add("", "--column", f"'{ours}' has no header", 'Write it like "Your header=reading".')
        elif ours not in (*COLUMNS, LABEL) and header not in COLUMNS:
            faults.add("", "--column", f"a log has no column '{ours}'", suggest(ours, COLUMNS))
    faults.raise_any()
    return rename


class Chosen(NamedTuple):
    policy: AnyPolicy
    inputs: tuple[Path, ...]  # the study's files and the policy's


def choose_policy(
    study: Study, policy: PolicyLike, seed: int, runner: "Runner | None", ignore_operations: bool
) -> Chosen:
    """`runner` is for the simulations that `optimal` needs under a confidence or `[operations]`."""
    if not isinstance(policy, str | os.PathLike):
        return Chosen(_from_object(study, policy), study.origin.inputs)
    if policy == OPTIMAL:
        return Chosen(best_solution(study, seed, runner, ignore_operations).policy, study.origin.inputs)
    name = policy if isinstance(policy, str) else Path(policy)
    path = policy_path(study, name)
    return Chosen(find_policy(study, name), (*study.origin.inputs, *([path] if path else [])))


def best_solution(study: Study, seed: int, runner: "Runner | None", ignore_operations: bool) -> "Solution":
    """What `optimal` means, with a warning if it does not hold."""
    from wearsim.analysis.optimum import find_optimum
    from wearsim.optimizers.solve import Algorithm
    from wearsim.results.optimize import Optimization

    best = Optimization(
        *find_optimum(study, Algorithm(seed=seed), runner, ignore_operations=ignore_operations)
    )
    if not best.ok:
        warnings.warn(f"{best._verdict.text} That plan is used.", UnmetLimitsWarning, stacklevel=2)
    return best._solution


def _from_object(study: Study, given: Any) -> AnyPolicy:
    if is_custom(given):
        return given
    if isinstance(given, Mapping):
        given = [_row(asset, actions) for asset, actions in as_document(given).items()]
    if isinstance(given, list) or hasattr(given, "columns"):
        return plan_in(study, load_table(given, plan_layout(study), "plan")[0], "plan")
    check_fit(study, given)
    policy: Policy = given
    return policy


def _row(asset: str, actions: object) -> dict[str, object]:
    listed = actions if isinstance(actions, list) else [actions]
    return {"asset": asset} | {str(period): action for period, action in enumerate(listed, start=1)}


def choose_built_in(
    study: Study, policy: PolicyLike, seed: int, ignore_operations: bool
) -> tuple[Policy, tuple[Path, ...]]:
    """For work that calculates, and so cannot follow a policy written in Python."""
    chosen, inputs = choose_policy(study, policy, seed, None, ignore_operations)
    if not isinstance(chosen, Policy):
        problem = "a policy written in Python can only be simulated"
        raise refusal("", "policy", problem, "Give it to simulate, validate, compare or stress.")
    return chosen, inputs
