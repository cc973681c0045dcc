"""Whatever a caller passes as an inspection log."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from wearsim.analysis.inspections.log import COLUMNS, InspectionLog, log_layout, read_log
from wearsim.api.studies import PathLike, as_document
from wearsim.scenarios.errors import Faults, refusal, suggest
from wearsim.scenarios.tables import LABEL, read_table, split_sheet, table_from_rows

if TYPE_CHECKING:
    import pandas as pd

LogLike: TypeAlias = "PathLike | pd.DataFrame"
Columns = Mapping[str, str] | Sequence[str]  # by header: what it stands for; or as "HEADER=COLUMN"


def load_log(
    log: LogLike, columns: Columns, of_study: Mapping[str, str] | None = None
) -> tuple[InspectionLog, tuple[Path, ...]]:
    """The log and its file. What a study's `[columns]` calls `id` is also the log's asset."""
    rename = {header: "asset" for header, ours in (of_study or {}).items() if ours == "id"}
    layout = log_layout(rename | _renamed(columns))
    if isinstance(log, str | os.PathLike):
        return read_log(read_table(Path(log), layout), layout), (split_sheet(Path(log))[0],)
    rows = as_document(log)
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise refusal("", "log", "this is not a table", "Give a file's path, or a pandas DataFrame.")
    return read_log(table_from_rows(rows, layout, "the log", ""), layout), ()


def _renamed(columns: Columns) -> dict[str, str]:
    texts = [columns] if isinstance(columns, str) else columns
    pairs = columns.items() if isinstance(columns, Mapping) else [text.rpartition("=")[::2] for text in texts]
    rename, faults = {str(header).strip(): str(ours).strip() for header, ours in pairs}, Faults()
    for header, ours in rename.items():
        if not header:
            faults.add("", "--column", f"'{ours}' has no header", 'Write it like "Your header=reading".')
        elif ours not in (*COLUMNS, LABEL) and header not in COLUMNS:
            faults.add("", "--column", f"a log has no column '{ours}'", suggest(ours, COLUMNS))
    faults.raise_any()
    return rename
