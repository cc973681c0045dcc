"""Whatever a caller passes as an inspection log."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from wearsim.analysis.inspections.log import COLUMNS, InspectionLog, log_layout, read_log
from wearsim.api.table_argument import TableLike, load_table
from wearsim.scenarios.tables import LABEL
from wearsim.support.errors import Faults, suggest

Columns = Mapping[str, str] | Sequence[str]  # by header: what it stands for; or as "HEADER=COLUMN"


def load_log(
    log: TableLike, columns: Columns, of_study: Mapping[str, str] | None = None
) -> tuple[InspectionLog, tuple[Path, ...]]:
    """The log and its file. What a study's `[columns]` calls `id` is also the log's asset."""
    rename = {header: "asset" for header, ours in (of_study or {}).items() if ours == "id"}
    layout = log_layout(rename | _renamed(columns))
    table, files = load_table(log, layout, "log")
    return read_log(table, layout), files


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
