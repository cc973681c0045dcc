"""Top groups drawn as reliability block diagrams. Large ones show the members that matter most."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wearsim.report import style, wording
from wearsim.report.blocks import Chart
from wearsim.report.style import Axes, Figure
from wearsim.scenarios.study import Study

if TYPE_CHECKING:
    from wearsim.analysis.importance import Importance

_ACROSS, _DOWN = 6.0, 5.0  # room for one diagram, in boxes
_LEAD = 0.2  # of a box: the line on either side of members in parallel
_ROW_INCHES = 0.4
_TITLE_ROWS = 0.8


class _Shape(NamedTuple):
    """A box, or some `parts` in series or in parallel."""

    label: str
    share: float | None = None  # a box's criticality
    is_single_point: bool = False
    parts: Sequence["_Shape"] = ()
    in_parallel: bool = False

    @property
    def width(self) -> float:
        widths = [part.width for part in self.parts] or [1.0]
        return max(widths) + 2 * _LEAD if self.in_parallel else sum(widths)

    @property
    def height(self) -> float:
        heights = [part.height for part in self.parts] or [1.0]
        return sum(heights) + 0.8 if self.in_parallel else max(heights)  # with room for its label


def diagram_chart(study: Study, importance: "Importance", tops: list[int]) -> Chart:
    assert study.groups is not None
    shapes = {top: _fitted(study, importance, top) for top in tops}
    titles = [
        f"{style.shorten(study.groups.ids[top], 40)}: down "
        f"{wording.number(importance.hours[top] / study.horizon, 3)} h a {study.period}"
        for top in tops
    ]
    rows = sum(shape.height + _TITLE_ROWS for shape in shapes.values())
    across = max(_ACROSS * 0.7, *(shape.width for shape in shapes.values()))

    def draw(figure: Figure) -> None:
        axes, level = figure.subplots(), 0.0
        for title, shape in zip(titles, shapes.values(), strict=True):
            axes.text(across / 2, level + 0.5, title, fontsize=10, weight="bold", ha="center", va="center")
            _draw(axes, shape, (across - shape.width) / 2, level + _TITLE_ROWS + shape.height / 2)
            level += _TITLE_ROWS + shape.height
        axes.set(xlim=(0, across), ylim=(rows, 0))
        axes.set_axis_off()

    worst = f": the {len(tops)} of {len(study.groups.tops):,} whose hours down cost most" * (
        len(tops) < len(study.groups.tops)
    )
    return Chart("block_diagram", f"Block diagram{worst}", draw, height=0.2 + _ROW_INCHES * rows)


def _fitted(study: Study, importance: "Importance", top: int) -> _Shape:
    """The fullest drawing that has room."""
    for depth, most in ((4, 6), (4, 4), (3, 4), (3, 3), (2, 4), (2, 3), (1, 6)):
        shape = _shape(study, importance, top, depth, most)
        if shape.width <= _ACROSS and shape.height <= _DOWN:
            return shape
    return _shape(study, importance, top, 1, 4)


def _shape(study: Study, importance: "Importance", group: int, depth: int, most: int) -> _Shape:
    groups = study.groups
    assert groups is not None
    if not depth:
        return _Shape(f"{_label(groups.ids[group])}\n{wording.count(groups.members[group], 'member')}")
    assets, inner = np.flatnonzero(groups.of_asset == group), np.flatnonzero(groups.parent == group)
    assets = assets[np.argsort(-importance.criticality[assets], kind="stable")]
    inner = inner[np.argsort(-importance.hours[inner], kind="stable")]
    count = len(assets) + len(inner)
    room = most - (count > most)
    assets = assets[: max(room - len(inner), room // 2)]
    parts = [
        _shape(study, importance, each, depth - 1, most) for each in inner[: room - len(assets)].tolist()
    ]
    parts += [
        _Shape(
            _label(study.assets.ids[each]),
            importance.criticality[each],
            groups.is_single_point[each],
        )
        for each in assets.tolist()
    ]
    parts += [_Shape(f"{count - len(parts):,} more")] * (count > len(parts))
    label = f"{groups.needed[group]:,} of {count:,} needed"
    return _Shape(label, parts=parts, in_parallel=bool(groups.spare[group]))


def _label(name: str) -> str:
    """It keeps its end, where the names of a group's members mostly differ."""
    return name if len(name) <= 12 else f"{name[:5]}…{name[-6:]}"


def _draw(axes: Axes, shape: _Shape, left: float, middle: float) -> None:
    def line(across: Sequence[float], down: Sequence[float]) -> None:
        axes.plot(across, down, color=style.GREY, linewidth=1, zorder=1)

    if not shape.parts:
        line((left, left + 1), (middle, middle))
        _draw_box(axes, shape, left, middle)
    elif shape.in_parallel:
        right, level, levels = left + shape.width, middle - shape.height / 2 + 0.4, [middle]
        for part in shape.parts:
            levels.append(centre := level + part.height / 2)
            _draw(axes, part, left + _LEAD, centre)
            line((left + _LEAD + part.width, right - _LEAD), (centre, centre))
            level += part.height
        for outer, edge in ((left, left + _LEAD), (right, right - _LEAD)):
            line((outer, edge), (middle, middle))
            line((edge, edge), (min(levels), max(levels)))
        axes.text((left + right) / 2, level + 0.15, shape.label, ha="center", va="center", fontsize=8)
    else:
        for part in shape.parts:
            _draw(axes, part, left, middle)
            left += part.width


def _draw_box(axes: Axes, box: _Shape, left: float, middle: float) -> None:
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Rectangle

    fill = 1 - 0.8 * np.clip(box.share or 0, 0, 1) * (1 - np.array(to_rgb(style.ORANGE)))
    edge, thickness = (style.VERMILION, 2.2) if box.is_single_point else (style.GREY, 1)
    axes.add_patch(Rectangle((left + 0.06, middle - 0.42), 0.88, 0.84, fc=tuple(fill), ec=edge, lw=thickness))
    label = f"{box.label}\n{box.share:.0%}" if box.share else box.label
    axes.text(left + 0.5, middle, label, ha="center", va="center", fontsize=8)
