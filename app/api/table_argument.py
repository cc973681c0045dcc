"""Whatever a caller passes as a table."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from wearsim.api.studies import PathLike, as_document
from wearsim.scenarios.tables import Layout, Table, read_table, split_sheet, table_from_rows
from wearsim.support.errors import refusal

if TYPE_CHECKING:
    from pandas import DataFrame
else:

    class DataFrame:
        """Stands for pandas' own in annotations, for pandas is slow to import."""


TableLike = PathLike | DataFrame


def load_table(source: TableLike, layout: Layout, argument: str) -> tuple[Table, tuple[Path, ...]]:
    """The table, and its file if it has one."""
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source), layout), (split_sheet(Path(source))[0],)
    rows = as_document(source)
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise refusal("", argument, "this is not a table", "Give a file's path, or a pandas DataFrame.")
    return table_from_rows(rows, layout, f"the {argument}", ""), ()
