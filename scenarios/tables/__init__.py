"""One reader for every table: assets, networks, plans and records.

`delimited` and `workbook` give sheets of raw cells, `header` and `body` find the table in them, and
`Table` reads its columns as text, `numbers` or `dates`.
"""

from wearsim.scenarios.tables.layout import LABEL, Layout
from wearsim.scenarios.tables.names import Names, fold
from wearsim.scenarios.tables.reader import read_table, split_sheet, table_from_rows
from wearsim.scenarios.tables.table import Dates, Table

__all__ = [
    "LABEL",
    "Dates",
    "Layout",
    "Names",
    "Table",
    "fold",
    "read_table",
    "split_sheet",
    "table_from_rows",
]
