"""Whatever a caller passes as a table, an inspection log or a list of words."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wearsim.api.studies import PathLike, as_document
from wearsim.scenarios.records.inspection_log import COLUMNS, InspectionLog, log_layout, read_log
from wearsim.scenarios.tables import LABEL, Layout, Table, read_table, split_sheet, table_from_rows
from wearsim.support.errors import Faults, refusal, suggest

if TYPE_CHECKING:
    from pandas import DataFrame
else:

    class DataFrame:
        """Stands for pandas' own in annotations, for pandas is slow to import."""


TableLike = PathLike | DataFrame
Columns = Mapping[str, str] | Sequence[str]  # by header: what it stands for; or as "HEADER=COLUMN"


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
    log: TableLike, columns: Columns, of_study: Mapping[str, str] | None = None
) -> tuple[InspectionLog, tuple[Path, ...]]:
    """The log and its file. What a study's `[columns]` calls `id` is also the log's asset."""
    rename = {header: "asset" for header, ours in (of_study or {}).items() if ours == "id"}
    layout = log_layout(rename | _renamed(columns))
    table, files = load_table(log, layout, "log")
    return read_log(table, layout), files


def _renamed(columns: Columns) -> dict[str, str]:
    pairs = (
        columns.items()
        if isinstance(columns, Mapping)
        else [text.rpartition("=")[::2] for text in as_list(columns)]
    )
    rename, faults = {str(header).strip(): str(ours).strip() for header, ours in pairs}, Faults()
    for header, ours in rename.items():
        if not header:
            faults.add("", "--column", f"'{ours}' has no header", 'Write it like "Your header=reading".')
        elif ours not in (*COLUMNS, LABEL) and header not in COLUMNS:
            faults.add("", "--column", f"a log has no column '{ours}'", suggest(ours, COLUMNS))
    faults.raise_any()
    return rename
