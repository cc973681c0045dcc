"""Opening a study."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wearsim.scenarios.loading import build_study, read_study
from wearsim.scenarios.paths import Settings, with_settings
from wearsim.scenarios.study import Study
from wearsim.support.errors import refusal

PathLike = str | os.PathLike[str]
StudyLike = Study | PathLike | Mapping[str, Any]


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
