"""Which column of each table was taken for what."""

from collections.abc import Mapping

from wearsim.report.blocks import Field, Section, Table


def columns_table(name: str, title: str, read: Mapping[str, str]) -> Table:
    """`read` goes by the user's header."""
    fields = [Field("column", "Column", list(read)), Field("meaning", "Read as", list(read.values()))]
    return Table(name, title, fields)


def columns_section(columns: Mapping[str, Mapping[str, str]]) -> Section:
    """`columns` goes by table, then by the user's header."""
    tables = [columns_table(f"columns_of_{name}", f"The {name}", read) for name, read in columns.items()]
    return Section("How the tables were read", tables)
