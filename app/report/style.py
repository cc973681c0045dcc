"""The one style of all figures. Its colours, Okabe and Ito's, stay apart for colour-blind readers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axis import Axis

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW = "#CC79A7", "#56B4E9", "#F0E442"
INK, GREY, PALE = "#1D2733", "#6B7683", "#DDE2E8"
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW, INK)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # users' text stays text: $x_1$ is not a formula
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "font.size": 10,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "svg.hashsalt": "wearsim",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save figures inside this. It leaves the user's own settings alone."""
    import matplotlib as mpl
    from cycler import cycler

    with mpl.rc_context(_SETTINGS | {"axes.prop_cycle": cycler(color=COLOURS)}):
        yield


def plain_ticks(axis: "Axis") -> None:
    """Ticks with thousands separators. A log axis needs this too, since formulas are off."""
    from matplotlib.ticker import FuncFormatter, NullFormatter

    from wearsim.report.wording import number

    axis.set_major_formatter(FuncFormatter(lambda value, _: number(round(value, 12), 7)))
    axis.set_minor_formatter(NullFormatter())


def whole_ticks(axis: "Axis") -> None:
    """Ticks at whole numbers only, as for periods."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def shorten(label: str, most: int = 28) -> str:
    """A user's name cut to fit beside an axis."""
    return label if len(label) <= most else label[: most - 1] + "…"
