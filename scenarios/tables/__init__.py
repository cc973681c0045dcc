"""One reader for every table: assets, networks, plans and records."""

from wearsim.scenarios.tables.table import Layout, Table, read_table, table_from_rows

__all__ = ["Layout", "Table", "read_table", "table_from_rows"]
