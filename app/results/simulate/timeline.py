"""Single replications: the event log as a table, and drawn as a timeline."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from wearsim.analysis.simulation import tracked_beliefs
from wearsim.policies.policy import PLANNED, ByAge, JointController, Policy
from wearsim.report import style
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.style import Axes, Figure
from wearsim.scenarios.asset_types import Chain
from wearsim.scenarios.study import Study
from wearsim.sim.events import NO_ASSET, Event
from wearsim.sim.protocol import AnyPolicy
from wearsim.support.arrays import Floats

ROWS, BELIEF_CHARTS = 15, 4  # drawn at most, unless the user names the assets
_MOST_NAMES = 6  # of states or readings, on an axis or in a legend
_AS_THEY_ARE = ("detail", "state", "cost", "downtime_hours", "crew_hours", "customers", "kw")
_BARS = {  # the label, the colour and the height; a wait is thin, to show the job that it holds up
    "action": ("Down for planned work", style.BLUE, 0.35),
    "repair": ("Under repair", style.VERMILION, 0.35),
    "wait": ("Waiting for a crew or spare", style.ORANGE, 0.16),
}
_MARKS = {
    "failure": ("Failure", "x", style.INK),
    "action": ("Action", "v", style.BLUE),
    "dropped": ("Work not done", "o", style.PURPLE),
}


def event_table(study: Study, logs: Mapping[int, Sequence[Event]]) -> Table:
    events = [event for log in logs.values() for event in log]
    assets = [event.asset for event in events]
    columns: dict[str, list[Any]] = {
        "replication": [number for number, log in logs.items() for _ in log],
        "period": [event.period for event in events],
        "start_hour": [float(event.start) for event in events],
        "end_hour": [float(event.end) for event in events],
        "asset": ["" if asset == NO_ASSET else study.assets.ids[asset] for asset in assets],
        "type": ["" if asset == NO_ASSET else study.type_of(asset).name for asset in assets],
        "event": [event.kind for event in events],
        **{name: [getattr(event, name) for event in events] for name in _AS_THEY_ARE},
    }
    return Table("events", "Event log", [Field(key, "", values) for key, values in columns.items()])


def timeline_section(
    study: Study, policy: AnyPolicy, replication: int, log: Sequence[Event], named: Sequence[str]
) -> Section:
    by_asset: dict[int, list[Event]] = defaultdict(list)
    for event in log:
        by_asset[event.asset].append(event)
    storms = [event for event in by_asset.pop(NO_ASSET, []) if event.kind == "storm"]
    assets = [study.assets.position[name] for name in named] or _most_eventful(study, log)
    which = "" if named or len(assets) == len(study.assets) else f" to {len(assets)} eventful assets"
    draw = partial(_draw_timeline, study, {asset: by_asset[asset] for asset in assets}, storms)
    blocks: list[Block] = [
        Text(f"This is replication {replication:,}. All its events are in events.csv.", "aside"),
        Chart("timeline", f"What happened{which}", draw, height=1.5 + 0.27 * len(assets)),
    ]
    hidden = [asset for asset in assets if study.type_of(asset).chain]
    for place, asset in enumerate(hidden[: BELIEF_CHARTS if named else 1], start=1):
        caption = f"'{study.assets.ids[asset]}': its true state, against the readings and the belief"
        draw = partial(_draw_hidden_state, study, asset, _believed(study, policy, asset), by_asset[asset])
        blocks.append(Chart("belief" if place == 1 else f"belief_{place}", caption, draw, height=4.6))
    return Section("One replication", blocks)


def _most_eventful(study: Study, log: Sequence[Event]) -> list[int]:
    """Each type's most eventful asset, then each type's second, and so on; in the study's order."""
    scores: Counter[int] = Counter()
    for event in log:
        scores[event.asset] += {"failure": 3, "dropped": 1, "action": 1}.get(event.kind, 0)
    ranked = [
        (rank, -scores[asset], asset)
        for members in study.members
        for rank, asset in enumerate(sorted(members.tolist(), key=lambda asset: -scores[asset])[:ROWS])
    ]
    return sorted(asset for *_, asset in sorted(ranked)[:ROWS])


def _marked(study: Study, events: Sequence[Event], kind: str) -> list[float]:
    """When the events of a kind happened, in periods. A first action is not worth a mark."""
    kinds = ("dropped", "skipped") if kind == "dropped" else (kind,)
    return [
        event.period - 1 if kind == "dropped" else event.start / study.period_hours
        for event in events
        if event.kind in kinds
        and (kind != "action" or event.detail != study.type_of(event.asset).actions[0].name)
    ]


def _spans(study: Study, events: Sequence[Event], kind: str) -> list[tuple[float, float]]:
    """Starts and lengths, in periods. An asset runs while planned work waits to start, so that has no bar."""
    return [
        (event.start / study.period_hours, (event.end - event.start) / study.period_hours)
        for event in events
        if event.kind == kind and event.end > event.start and (kind, event.detail) != ("wait", "start")
    ]


def _draw_marks(study: Study, axes: Axes, events: Sequence[Event], height: float) -> None:
    for kind, (label, marker, colour) in _MARKS.items():
        if moments := _marked(study, events, kind):
            face = "none" if kind == "dropped" else colour
            size = 5 if len(moments) < 40 else 2.5
            looks: dict[str, Any] = {"color": colour, "mfc": face, "markersize": size, "clip_on": False}
            axes.plot(moments, [height] * len(moments), marker, label=label, zorder=4, **looks)


def _draw_timeline(study: Study, lives: dict[int, list[Event]], storms: list[Event], figure: Figure) -> None:
    axes = figure.subplots()
    if storms:
        looks: dict[str, Any] = {"color": style.GREY, "alpha": 0.3, "linewidth": 0.6}
        axes.broken_barh(_spans(study, storms, "storm"), (-0.6, len(lives) + 0.2), label="Storm", **looks)
    for row, events in enumerate(lives.values()):
        for kind, (label, colour, height) in _BARS.items():
            if spans := _spans(study, events, kind):
                band = (row + 0.3 - height, height)
                axes.broken_barh(spans, band, color=colour, linewidth=0.4, label=label, zorder=3)
        _draw_marks(study, axes, events, row - 0.22)
    axes.set_yticks(range(len(lives)), [style.shorten(study.assets.ids[asset], 18) for asset in lives])
    axes.set(ylim=(len(lives) - 0.4, -0.6))
    _time_axis(study, axes)
    _legend(figure, axes)


def _time_axis(study: Study, axes: Axes) -> None:
    axes.set_xlim(-0.015 * study.horizon, study.horizon)
    axes.set_xlabel(f"{study.period.capitalize()}s from the start")
    if study.horizon > 2:
        style.whole_ticks(axes.xaxis)


def _legend(figure: Figure, axes: Axes) -> None:
    if entries := style.labelled(axes):
        style.legend_above(figure, entries, ncols=3, fontsize=9)


def _believed(study: Study, policy: AnyPolicy, asset: int) -> Chain:
    """The chain that the policy believes in, or else the study's."""
    if isinstance(policy, Policy) and policy.reaction_of[asset] != PLANNED:
        reaction = policy.reactions[int(policy.reaction_of[asset])]
        if isinstance(reaction, JointController):
            return reaction.chains[int((policy.reaction_of[:asset] == policy.reaction_of[asset]).sum())]
        if not isinstance(reaction, ByAge):
            return reaction.chain
    chain = study.type_of(asset).chain
    assert chain is not None
    return chain


def _draw_hidden_state(
    study: Study, asset: int, believed: Chain, events: list[Event], figure: Figure
) -> None:
    kind, edges = study.type_of(asset), np.arange(study.horizon + 1)
    assert kind.chain is not None
    truth, seen, belief = figure.subplots(3, sharex=True, height_ratios=(3, 2, 3))
    readings = [event for event in events if event.kind == "reading"]
    states = [kind.chain.states.index(event.state) for event in readings]
    truth.stairs(states, edges, baseline=None, color=style.INK, linewidth=1.8)
    _name_rows(truth, kind.chain.states, "True state")
    top = len(kind.chain.states) - 1 + 0.5 * max(1, len(kind.chain.states) / 4)
    _draw_marks(study, truth, events, top)
    truth.set(ylim=(-0.4, top * 1.1))
    _legend(figure, truth)

    shown = [kind.chain.readings.index(event.detail) for event in readings]
    seen.plot(edges[:-1], shown, "o", color=style.GREEN, markersize=5 if study.horizon <= 60 else 2)
    _name_rows(seen, kind.chain.readings, "Reading")
    _draw_belief(belief, believed.states, tracked_beliefs(believed, kind.action_names, events))
    _time_axis(study, belief)
    figure.align_ylabels()


def _name_rows(axes: Axes, names: Sequence[str], label: str) -> None:
    rows = range(0, len(names), -(-len(names) // _MOST_NAMES))
    axes.set_yticks(rows, [style.shorten(names[row], 14) for row in rows])
    axes.set(ylim=(-0.5, len(names) - 0.5), ylabel=label)


def _draw_belief(axes: Axes, states: Sequence[str], beliefs: Floats) -> None:
    """Stacked, from the best state in a pale colour to the worst in a dark one."""
    from matplotlib import colormaps

    tops, edges = 100 * beliefs.cumsum(axis=1).T, np.arange(len(beliefs) + 1)
    shades = colormaps["YlOrBr"](np.linspace(0.15, 0.9, len(states)))
    layers = [
        axes.stairs(top, edges, baseline=top - 100 * share, fill=True, color=shade)
        for top, share, shade in zip(tops, beliefs.T, shades, strict=True)
    ]
    named = range(len(states))[:: -(-len(states) // _MOST_NAMES)][::-1]
    labels = [style.shorten(states[state], 14) for state in named]
    handles = [layers[state] for state in named]
    axes.legend(handles, labels, loc="center left", bbox_to_anchor=(1, 0.5), fontsize=9)
    axes.set(ylim=(0, 100), ylabel="Belief (%)")
