"""What a result has to say, apart from how it is drawn. All text here is plain text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from wearsim.report.style import Figure
from wearsim.report.wording import aligned, number

if TYPE_CHECKING:
    import pandas as pd

Tone = Literal["plain", "good", "warning", "bad", "lead", "heading", "aside"]
Values = Sequence[Any] | np.ndarray[Any, Any]
_VERDICT_TONES: dict[str, Tone] = {"agrees": "good", "differs": "bad", "inconclusive": "warning"}


@dataclass(frozen=True)
class Text:
    """A paragraph, or a `heading` inside a section.

    A `lead` is the answer itself. An `aside` explains a method, and the terminal leaves it out.
    """

    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Code:
    """Lines to be copied as they stand."""

    text: str


@dataclass(frozen=True)
class Fact:
    """A headline figure, with a few words under it."""

    label: str
    value: str
    note: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Facts:
    facts: Sequence[Fact]


@dataclass(frozen=True, eq=False)
class Field:
    """A column of a table.

    Files and frames get `key` and the raw `values` (text, numbers or None). People get `heading` and
    each value through `show`, or `shown` where the wording differs from row to row. A field without
    a heading is for files only, and one without a key for people only.
    """

    key: str
    heading: str
    values: Values
    show: Callable[[Any], str] = number
    shown: Sequence[str] | None = None

    def cell(self, row: int) -> str:
        if self.shown is not None:
            return self.shown[row]
        value = self.values[row]
        if value is None or isinstance(value, str):
            return value or ""
        return self._show(value)

    def tone(self, row: int) -> Tone:
        return _VERDICT_TONES.get(self.values[row], "plain") if self.key == "verdict" else "plain"

    @cached_property
    def _show(self) -> Callable[[Any], str]:
        if self.show is not number:
            return self.show
        numbers = [value for value in self.values if not isinstance(value, str | None)]
        return aligned(np.array(numbers, dtype=float))

    @property
    def is_numeric(self) -> bool:
        return not isinstance(next((value for value in self.values if value is not None), ""), str)


@dataclass(frozen=True, eq=False)
class Table:
    """`name` is its file's stem and its sheet. Put what matters first: pages cut long tables short.

    The terminal leaves out a `detail` table.
    """

    name: str
    title: str
    fields: Sequence[Field]
    detail: bool = False

    def __len__(self) -> int:
        return len(self.fields[0].values)

    @property
    def shown_fields(self) -> list[Field]:
        return [field for field in self.fields if field.heading]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({field.key: field.values for field in self.fields if field.key})


@dataclass(frozen=True, eq=False)
class Chart:
    """`draw` fills an empty figure that already has the house style. The caption is its title."""

    name: str
    caption: str
    draw: Callable[[Figure], None]
    height: float = 3.4  # inches
    width: float = 6.4


Block = Text | Code | Facts | Table | Chart
_Named = TypeVar("_Named", Table, Chart)


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    blocks: Sequence[Block]


def blocks_of(sections: Sequence[Section], kind: type[_Named]) -> dict[str, _Named]:
    """The tables or the charts, by name."""
    return {block.name: block for section in sections for block in section.blocks if isinstance(block, kind)}
