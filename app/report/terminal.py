"""Results, messages and progress bars on a terminal. Users' text is never read as markup."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich import box
from rich.console import Console, JustifyMethod
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table as Grid
from rich.text import Text as Styled

from wearsim.report.blocks import Block, Code, Facts, Section, Table, Text
from wearsim.support.progress import Advance

MOST_ROWS, MOST_COLUMNS = 25, 12
PIPE_WIDTH = 120
_STYLES = {"good": "green", "warning": "yellow", "bad": "red"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _styled(text: str, style: str = "") -> Styled:
    """Control characters are spelt out, so that a name cannot move the cursor."""
    return Styled(_CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text), style)


class Terminal:
    """Results go to standard output, and everything else to standard error."""

    def __init__(self) -> None:
        self._out = Console(highlight=False)
        if not self._out.is_terminal:
            self._out.width = PIPE_WIDTH
        self._err = Console(stderr=True, highlight=False, soft_wrap=True)
        self._bars: Progress | None = None

    def error(self, text: str) -> None:
        for line in text.splitlines():
            self._err.print(Styled.assemble(("error: ", "bold red"), _styled(line)))

    def warn(self, text: str) -> None:
        self._err.print(Styled.assemble(("warning: ", "bold yellow"), _styled(text)))

    def announce(self, text: str) -> None:
        self._err.print(_styled(text, "dim"))

    @contextmanager
    def task(self, title: str, total: float | None) -> Iterator[Advance]:
        if not self._err.is_terminal:
            yield lambda _: None
            return
        outermost = self._bars is None
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
        )
        bars = self._bars = self._bars or Progress(
            *columns, console=self._err, transient=True, redirect_stdout=False
        )
        bar = bars.add_task(_styled(title).plain, total=total)
        bars.start()
        try:
            yield lambda amount: bars.advance(bar, amount)
        finally:
            bars.remove_task(bar)
            if outermost:
                bars.stop()
                self._bars = None

    def show(self, title: str, sections: Sequence[Section], out: Path | None) -> None:
        self._out.print(_styled(title, "bold"))
        for section in sections:
            blocks = [block for block in section.blocks if _is_brief(block)]
            if blocks and section.title:
                self._out.print(_styled(f"\n{section.title}", "bold blue"))
            for block in blocks:
                self._block(block)
        if out is not None:
            report = out / "report.html"
            self._out.print(_styled(f"\nSaved: {report if report.exists() else out}"), soft_wrap=True)

    def _block(self, block: Block) -> None:
        if isinstance(block, Text):
            self._out.print(_styled(block.text, _STYLES.get(block.tone, "")))
        elif isinstance(block, Code):
            self._out.print(_styled(f"\n{block.text}\n"), soft_wrap=True)
        elif isinstance(block, Facts):
            grid = Grid(box=None, show_header=False)
            for fact in block.facts:
                value = _styled(fact.value, f"bold {_STYLES.get(fact.tone, '')}")
                grid.add_row(_styled(fact.label), value, _styled(fact.note, "dim"))
            self._out.print("", grid, "")
        elif isinstance(block, Table):
            self._table(block)

    def _table(self, table: Table) -> None:
        fields = table.shown_fields[:MOST_COLUMNS]
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
        for field in fields:
            side: JustifyMethod = "right" if field.is_numeric else "left"
            grid.add_column(_styled(field.heading), justify=side, overflow="fold")
        for row in range(min(len(table), MOST_ROWS)):
            grid.add_row(*(_styled(field.cell(row), _STYLES.get(field.tone(row), "")) for field in fields))
        self._out.print(_styled(f"\n{table.title}", "italic"), grid)
        if len(table) > MOST_ROWS or len(fields) < len(table.shown_fields):
            self._out.print(_styled(f" ... cut short; --out or --json gives all {len(table):,} rows", "dim"))
        self._out.print()


def _is_brief(block: Block) -> bool:
    if isinstance(block, Table):
        return not block.detail and bool(block.shown_fields)
    return block.tone != "aside" if isinstance(block, Text) else isinstance(block, Code | Facts)
