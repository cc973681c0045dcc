"""How assets that react are treated: in words, and as the rule drawn over beliefs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from wearsim.policies.beliefs import first_belief
from wearsim.policies.policy import (
    PLANNED,
    AgeThresholds,
    AgeTrigger,
    BeliefTrigger,
    Controller,
    JointController,
    Policy,
    Reaction,
)
from wearsim.policies.thresholds import follows_thresholds
from wearsim.report import style, wording
from wearsim.report.ages import age_unit
from wearsim.report.blocks import Block, Chart, Field, Table, Text
from wearsim.report.style import Axes, Figure
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import listing

RULES_DRAWN = 2
_ADVISE = "The command wearsim advise gives the belief and the action for any history."
_PIXELS = 240
_PERIODS_DRAWN = 400
_HEIGHT = 3**0.5 / 2  # of a triangle with unit sides
_CORNERS = ((0, -0.04, "left", "top"), (1, -0.04, "right", "top"), (0.5, _HEIGHT + 0.02, "center", "bottom"))
_FILLS = (style.PALE, *style.COLOURS[1:], style.BLUE)  # the first action is the background


def rule_blocks(study: Study, policy: Policy) -> list[Block]:
    reacting = np.flatnonzero((policy.reaction_of != PLANNED) & ~follows_thresholds(policy))
    if not len(reacting):
        return []
    reacting = reacting[np.argsort(policy.reaction_of[reacting], kind="stable")]
    indices, starts = np.unique(policy.reaction_of[reacting], return_index=True)
    groups = [
        (policy.reactions[index], assets)
        for index, assets in zip(indices, np.split(reacting, starts[1:]), strict=True)
    ]
    groups.sort(key=lambda group: -len(group[1]))
    names = [[study.assets.ids[asset] for asset in assets.tolist()] for _, assets in groups]
    rules = [_in_words(study, reaction, study.type_of(assets[0])) for reaction, assets in groups]
    fields = [
        Field("type", "Type", [study.type_of(assets[0]).name for _, assets in groups]),
        Field("assets", "Assets", [", ".join(ids) for ids in names], shown=[listing(ids) for ids in names]),
        Field("rule", "Rule", rules),
    ]
    return [Table("rules", "Assets that are maintained by condition", fields), *_charts(study, groups)]


def _in_words(study: Study, reaction: Reaction, kind: AssetType) -> str:
    names = [f"'{name}'" for name in kind.action_names]
    if isinstance(reaction, AgeTrigger):
        age = f"{wording.number(reaction.age)} {age_unit(study, kind)}"
        return f"{names[reaction.action]} at an age of {age} or more"
    assert not isinstance(reaction, AgeThresholds)
    if isinstance(reaction, JointController):
        return f"Decided together, by all that has been seen of these {len(reaction.chains)} assets."
    chain = reaction.chain
    if isinstance(reaction, BeliefTrigger):
        chance = f"the chance of {chain.states[reaction.state]} exceeds {wording.percent(reaction.above)}"
        return f"{names[reaction.action]} when {chance}"
    readings: dict[str, list[str]] = {}
    for reading, node in zip(chain.readings, reaction.first, strict=True):
        readings.setdefault(names[reaction.action[node]], []).append(reading)
    now = "; ".join(f"{action} if it reads {' or '.join(seen)}" for action, seen in readings.items())
    now = f"{next(iter(readings))}, whatever it reads" if len(readings) == 1 else now
    stationary = len(reaction.action) == len(chain.readings) and reaction.stages is None
    if stationary or study.horizon == 1:
        return now
    return f"In {study.period} 1: {now}. Later: by its whole history."


def _charts(study: Study, groups: list[tuple[Reaction, Ints]]) -> Iterator[Block]:
    drawable = [
        (reaction, assets)
        for reaction, assets in groups
        if isinstance(reaction, Controller) and reaction.values is not None and len(reaction.chain.states) > 1
    ]
    drawable.sort(key=lambda group: not group[0].action.any())  # a rule that never acts is a blank picture
    explained = set[bool]()
    for number, (controller, assets) in enumerate(drawable[:RULES_DRAWN], start=1):
        kind, others = study.type_of(assets[0]), f" and {len(assets) - 1:,} more" * (len(assets) > 1)
        caption = f"What to do with {study.assets.ids[assets[0]]}{others}, by what is believed of its state"
        three = len(controller.chain.states) == 3
        draw = partial(_draw_triangles if three else _draw_path, study, kind, controller)
        yield Chart(f"rule_{number}", caption, draw, height=2.7 if three else 3.2)
        if three in explained:
            continue
        explained.add(three)
        where = (
            "A corner of a triangle is certainty of that state, and a point inside is a mixture. "
            "Dots are the beliefs after each first reading."
            if three
            else "The vertical axis runs through the states in order, mixing each with the next."
        )
        yield Text(f"{where} {_ADVISE}", "aside")


def _actions(controller: Controller, period: int, beliefs: Floats) -> Ints:
    assert controller.values is not None
    assert controller.stages is not None
    start, end = controller.stages[period : period + 2]
    return np.asarray(controller.action[start + np.argmin(beliefs @ controller.values[start:end].T, axis=-1)])


def _paint(axes: Axes, actions: Ints, extent: tuple[float, float, float, float]) -> None:
    from matplotlib.colors import to_rgba_array

    colours = to_rgba_array(_FILLS)[actions % len(_FILLS)]
    colours[actions < 0] = 0
    axes.imshow(colours, extent=extent, origin="lower", aspect="auto", interpolation="nearest")


def _legend(figure: Figure, kind: AssetType, drawn: list[Ints]) -> None:
    from matplotlib.patches import Patch

    used = [action for action in np.unique(np.concatenate(drawn, axis=None)).tolist() if action >= 0]
    patches = [Patch(facecolor=_FILLS[action % len(_FILLS)]) for action in used]
    style.legend_below(figure, patches, [style.shorten(kind.action_names[action], 20) for action in used])


def _draw_triangles(study: Study, kind: AssetType, controller: Controller, figure: Figure) -> None:
    chain, last = controller.chain, study.horizon - 1
    across, up = np.meshgrid(np.linspace(0, 1, _PIXELS), np.linspace(0, 1, _PIXELS))
    beliefs = np.stack([1 - across - up / 2, across - up / 2, up], axis=-1)
    periods, drawn = sorted({0, last // 2 if last > 2 else last - 1, last} - {-1}), []
    for axes, period in zip(style.side_by_side(figure, len(periods)), periods, strict=True):
        drawn.append(np.where(beliefs.min(axis=-1) >= 0, _actions(controller, period, beliefs), -1))
        _paint(axes, drawn[-1], (0, 1, 0, _HEIGHT))
        axes.plot([0, 1, 0.5, 0], [0, 0, _HEIGHT, 0], color=style.GREY, linewidth=1)
        for state, (x, y, side, level) in zip(chain.states, _CORNERS, strict=True):
            axes.text(x, y, style.shorten(state, 12), ha=side, va=level, fontsize=9, fontweight="bold")
        for index, reading in enumerate(chain.readings[:6] if period == 0 else ()):
            _, middle, worst = first_belief(chain, index)
            place = middle + worst / 2, worst * _HEIGHT
            axes.plot(*place, "o", color=style.INK, markersize=4)
            style.tag(axes, style.shorten(reading, 10), place, (4, 2))
        axes.set(xlim=(-0.03, 1.03), ylim=(-0.14, 1.0), title=f"{study.period.capitalize()} {period + 1}")
        axes.set_aspect("equal")
        axes.set_axis_off()
    _legend(figure, kind, drawn)


def _draw_path(study: Study, kind: AssetType, controller: Controller, figure: Figure) -> None:
    states = controller.chain.states
    along = np.linspace(0, len(states) - 1, _PIXELS)
    beliefs = np.maximum(0, 1 - np.abs(along[:, None] - np.arange(len(states))))
    periods = np.linspace(0, study.horizon - 1, min(study.horizon, _PERIODS_DRAWN)).round().astype(int)
    actions = np.column_stack([_actions(controller, period, beliefs) for period in periods])
    axes, labelled = figure.subplots(), range(0, len(states), -(-len(states) // 12))
    _paint(axes, actions, (0.5, study.horizon + 0.5, 0, len(states) - 1))
    axes.set_yticks(labelled, [style.shorten(states[state], 18) for state in labelled])
    axes.set(xlabel=study.period.capitalize(), ylabel="Believed state")
    axes.grid(visible=False)
    style.whole_ticks(axes.xaxis)
    _legend(figure, kind, [actions])
