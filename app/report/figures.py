"""Charts as matplotlib figures and as image files."""

import io
import warnings
from typing import TYPE_CHECKING

from wearsim.report.blocks import Chart
from wearsim.report.style import house_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure_of(chart: Chart) -> "Figure":
    """A figure that no window or global state knows of."""
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    with house_style():
        figure = Figure(figsize=chart.size)
        chart.draw(figure)
        for text in figure.findobj(Text):  # makes the tick labels now, while formulas are off
            text.set_parse_math(False)
    return figure


def png_of(chart: Chart) -> bytes:
    """A picture's size does not grow with the data, as that of vector graphics would."""
    file = io.BytesIO()
    with house_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure_of(chart).savefig(file, format="png", dpi=180, metadata={"Software": None})
    return file.getvalue()
