"""The one style of all figures, and the axes and legends that they share."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wearsim.report.wording import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure as Figure
else:  # they stand for matplotlib's own in annotations, for matplotlib is slow to import
    Axes = Axis = Figure = Any

# Okabe and Ito's colours, which stay apart for colour-blind readers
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


def plain_ticks(axis: Axis) -> None:
    """Ticks with thousands separators. A log axis needs this too, since formulas are off."""
    from matplotlib.ticker import FuncFormatter, NullFormatter

    axis.set_major_formatter(FuncFormatter(lambda value, _: number(round(value, 12), 7)))
    axis.set_minor_formatter(NullFormatter())


def whole_ticks(axis: Axis) -> None:
    """Ticks at whole numbers only, as for periods."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def side_by_side(figure: Figure, count: int, **options: Any) -> list[Axes]:
    return list(figure.subplots(1, count, squeeze=False, **options)[0])


def names_down(axes: Axes, names: Sequence[str], margin: float = 0.5) -> None:
    """A row for each name, the first on top. `margin` is the room beyond the outer rows."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 1 + margin, -margin)
    axes.grid(axis="y", visible=False)


def amounts_across(axes: Axes, label: str, most_steps: int | None = None) -> None:
    """Long numbers side by side run together, so a narrow axis needs `most_steps` between its ticks."""
    axes.set_xlabel(label)
    if most_steps:
        axes.locator_params(axis="x", nbins=most_steps)
    plain_ticks(axes.xaxis)


def counts_across(axes: Axes, across: str, up: str = "") -> None:
    """Amounts against something counted, such as periods or crews, with these labels."""
    axes.set(xlabel=across, ylabel=up)
    whole_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)


def histogram_axes(figure: Figure, across: str, up: str) -> None:
    """The labels and the legend of a figure that is one histogram."""
    (axes,) = figure.axes
    amounts_across(axes, across, most_steps=6)
    axes.set_ylabel(up)
    axes.grid(axis="x", visible=False)
    legend_above(figure)


def tag(axes: Axes, text: str, place: tuple[float, float], offset: tuple[float, float]) -> None:
    """Small text beside a mark. The offset is in points."""
    axes.annotate(text, place, offset, textcoords="offset points", fontsize=8)


def legend_above(figure: Figure, entries: Mapping[str, Any] | None = None, **options: Any) -> None:
    """Of `entries`, by label, or else of all that has a label. It takes one line, unless given `ncols`."""
    entries = labelled(*figure.axes) if entries is None else entries
    options.setdefault("ncols", len(entries))
    figure.legend(entries.values(), entries.keys(), loc="outside upper right", **options)


def legend_below(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    figure.legend(handles, labels, loc="outside lower center", ncols=min(4, len(labels)))


def labelled(*panels: Axes) -> dict[str, Any]:
    """What is drawn with a label, each label once."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels)
    return {label: handle for each in pairs for handle, label in each}


def shorten(label: str, most: int = 28) -> str:
    """A user's name cut to fit beside an axis."""
    return label if len(label) <= most else label[: most - 1] + "…"
