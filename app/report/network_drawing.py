"""A network drawn as a map or as a schematic, with its branches in classes of colour."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.network_map import Places
from wearsim.report import style
from wearsim.report.schematic import MOST_NAMES, schematic
from wearsim.report.style import Axes, Figure
from wearsim.scenarios.network import Network
from wearsim.support.arrays import Bools, Floats, Ints

WIDTH, _LEGEND_WIDTH, _MARGIN = 7.8, 1.7, 0.1  # inches
_LOWEST, _HIGHEST = 2.8, 5.6
_POINTS = 72  # in an inch
_NOTHING = "#C3CAD2"
_DEVICE_MARKERS = {"breaker": "s", "recloser": "D", "switch": "o", "fuse": "v"}
_MOST_MARKERS, _LEAST_APART = 150, 0.75  # beyond these, they would hide the lines
_MOST_SMOOTHED = 10_000  # branches: smoothing the edges of more makes a picture several times as heavy


class Scale(NamedTuple):
    title: str
    unit: str
    colours: tuple[str, ...]  # rising


@dataclass(frozen=True, eq=False)
class Drawing:
    """Some whole feeders. Arrays go by the branches `shown`. With `places`, those are all."""

    network: Network
    shown: Ints
    stretch: Ints  # the first branch of each one's
    places: Places | None

    @property
    def height(self) -> float:
        if self.places is None:
            return float(np.clip(1.4 + 0.15 * np.sqrt(len(self.shown)), _LOWEST, _HIGHEST))
        across, up = self.extent
        return float(np.clip((WIDTH - _LEGEND_WIDTH) * up / max(across, 1e-9 * up), _LOWEST, _HIGHEST))

    @cached_property
    def ends(self) -> Floats:
        if self.places:
            return self.places.ends
        position = np.full(len(self.network.branches) + 1, -1)
        position[self.shown] = np.arange(len(self.shown))
        parents = position[self.network.topology.parents[self.shown]]
        return schematic(parents, (WIDTH - _LEGEND_WIDTH) / self.height)

    @cached_property
    def extent(self) -> Floats:
        return np.asarray(np.nanmax(self.ends, axis=(0, 1)) - np.nanmin(self.ends, axis=(0, 1)))

    @cached_property
    def lines(self) -> Floats:
        """In a schematic, only the level part of each branch: those that drop share their way down."""
        lines = self.ends.copy()
        if self.places is None:
            lines[:, 0, 1] = lines[:, 1, 1]
        return lines

    @cached_property
    def is_point(self) -> Bools:
        """Whether it begins a stretch that has no length, such as a transformer's."""
        is_long = (self.lines[:, 0] != self.lines[:, 1]).any(axis=1)
        return np.asarray((self.stretch == self.shown) & ~np.isin(self.stretch, self.stretch[is_long]))

    @property
    def line_width(self) -> float:
        """In points. The rows of a schematic stay apart."""
        width = 45 / np.sqrt(len(self.shown))
        if self.places is None:
            width = min(width, 0.5 * _POINTS * self.height / (1 + self.extent[1]))
        return float(np.clip(width, 0.3, 2.0))

    def is_legible(self, spots: Floats, size: float) -> bool:
        """Whether most markers of this size would have room to themselves."""
        if len(spots) > _MOST_MARKERS:
            return False
        per_point = np.maximum(self.extent, 1e-30) / _POINTS / [WIDTH - _LEGEND_WIDTH, self.height]
        cells = spots // (1.5 * size * (per_point.max() if self.places else per_point))
        return len(np.unique(cells, axis=0)) >= _LEAST_APART * len(spots)


def draw_network(drawing: Drawing, values: Floats, scale: Scale, figure: Figure) -> None:
    figure.set_layout_engine("none")
    side, foot, right = _MARGIN / WIDTH, _MARGIN / drawing.height, 1 - _LEGEND_WIDTH / WIDTH
    axes = figure.add_axes((side, foot, right - side, 1 - 2 * foot))
    axes.set_axis_off()
    entries = _colour_branches(axes, drawing, values, scale) | _mark_equipment(axes, drawing)
    _frame(axes, drawing)
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (right, 1), "alignment": "left"}
    figure.legend(entries.values(), entries.keys(), title=scale.title, fontsize=8, title_fontsize=9, **place)


def _colour_branches(axes: Axes, drawing: Drawing, values: Floats, scale: Scale) -> dict[str, Any]:
    """One path for each colour, which is quick at any size. Returns the legend's entries."""
    from matplotlib.lines import Line2D

    def trace(lines: Floats, colour: str, width: float) -> None:
        points = np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        smooth = len(values) <= _MOST_SMOOTHED
        axes.plot(*points.T, color=colour, lw=width, solid_capstyle="round", aa=smooth, rasterized=True)

    edges = class_edges(values[values > 0], len(scale.colours))
    grade = np.where(values > 0, 1 + np.searchsorted(edges, values * (1 + 1e-9)), 0)
    shades = np.linspace(len(scale.colours) - 1, 0, len(edges) + 1).round().astype(int)[::-1]
    colours, entries = [_NOTHING, *(scale.colours[shade] for shade in shades)], {}
    if drawing.places is None:
        drops = np.stack([drawing.ends[:, 0], drawing.lines[:, 0]], axis=1)
        trace(drops[drops[:, 0, 1] != drops[:, 1, 1]], _NOTHING, 0.6 * drawing.line_width)
    for number, label in enumerate(["none", *_class_labels(edges, values.max(), scale.unit)]):
        if (chosen := grade == number).any():
            colour, width = colours[number], drawing.line_width * (0.6 + 1.1 * number / (len(colours) - 1))
            trace(drawing.lines[chosen], colour, width)
            if number and len(dots := drawing.ends[chosen & drawing.is_point, 1]):
                axes.plot(*dots.T, "o", color=colour, ms=2.4 * width, mew=0, rasterized=True)
            entries[label] = Line2D([], [], color=colour, lw=3)
    return dict(reversed(entries.items()))


def class_edges(values: Floats, classes: int) -> Floats:
    """Round numbers, in the finest steps that span most of the values. The lowest class takes the rest."""
    most = values.max()
    least = max(np.quantile(values, 0.1), 1e-9 * most)
    decades = 10.0 ** np.arange(np.floor(np.log10(least)), np.ceil(np.log10(most)) + 1)
    for steps in ((1, 2, 5), (1, 3)):
        edges = np.outer(decades, steps).ravel()
        edges = edges[(edges > least * (1 + 1e-9)) & (edges <= most * (1 + 1e-9))]
        if len(edges) < classes:
            break
    return np.asarray(edges[-(classes - 1) :])


def _class_labels(edges: Floats, most: float, unit: str) -> list[str]:
    if not len(edges):
        return [f"up to {_short(most)}{unit}"]
    ends = [_short(edge) for edge in edges.tolist()]
    between = (f"{low} to {high}{unit}" for low, high in pairwise(ends))
    return [f"under {ends[0]}{unit}", *between, f"{ends[-1]}{unit} or more"]


def _short(value: float) -> str:
    """Short enough for the legend."""
    if 1e4 <= value < 1e9:
        return f"{value / 1e3:.3g}k" if value < 1e6 else f"{value / 1e6:.3g}M"
    return f"{value:,.0f}" if 100 <= value < 1e4 else f"{value:.2g}"


def _mark_equipment(axes: Axes, drawing: Drawing) -> dict[str, Any]:
    """The sources, and then each kind of device for which there is room. Returns the legend's entries."""
    network, lines = drawing.network, drawing.lines
    is_head, devices = network.topology.parents[drawing.shown] < 0, np.array(network.devices)[drawing.shown]
    size, entries = float(np.clip(3 * drawing.line_width, 3.5, 5)), {}
    sources = np.unique(lines[is_head, 0], axis=0)
    if len(sources) <= _MOST_MARKERS:
        (entries["source"],) = axes.plot(*sources.T, "^", color=style.INK, ms=1.5 * size, mew=0, zorder=4)
    spots = lines[:, 0] if drawing.places else 0.7 * lines[:, 0] + 0.3 * lines[:, 1]
    is_marked = np.zeros_like(is_head)
    for device, marker in _DEVICE_MARKERS.items():
        chosen = (devices == device) & ~is_head & ~drawing.is_point  # a transformer's fuse would hide it
        if chosen.any() and drawing.is_legible(spots[is_marked | chosen], size):
            is_marked |= chosen
            (entries[device],) = axes.plot(*spots[chosen].T, marker, mfc="w", mec=style.INK, ms=size, mew=0.6)
    if drawing.places is None and is_head.sum() <= MOST_NAMES:
        for head, start in zip(drawing.shown[is_head].tolist(), lines[is_head, 0].tolist(), strict=True):
            style.tag(axes, style.shorten(network.branches[head], 14), start, (-3, 5))
    return entries


def _frame(axes: Axes, drawing: Drawing) -> None:
    """A map has one scale in both directions, and shows it where it is known."""
    if drawing.places is None:
        axes.margins(0.03, 0.16 / drawing.height)
        return
    axes.margins(0.04)
    axes.set_aspect("equal", adjustable="datalim")
    if drawing.places.in_km:
        from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

        km = float(f"{drawing.extent.max() / 8:.1g}")
        place = {"bbox_to_anchor": (1.02, 0), "bbox_transform": axes.transAxes}
        look = {"sep": 4, "frameon": False, "color": style.INK, "fontproperties": {"size": 8}}
        axes.add_artist(AnchoredSizeBar(axes.transData, km, f"{km:g} km", "lower left", **place, **look))
