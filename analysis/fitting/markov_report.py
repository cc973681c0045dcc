"""A Markov fit, as it is shown."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wearsim.analysis.fitting.markov_findings import Findings
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Code, Fact, Facts, Field, Section, Table, Text
from wearsim.support.arrays import Floats
from wearsim.support.errors import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PERIODS_DRAWN = 2_000
WORN_OUT = 0.9  # the chart ends when the worst state is this likely

_METHOD = (
    "The states are never seen: they are inferred from the readings by maximum likelihood (EM, from several "
    "starting points). After each probability stands half the width of its 95% interval, from the curvature "
    "of the likelihood. The intervals take the number of states to be right."
)


def fit_sections(findings: Findings, doubts: Sequence[str]) -> list[Section]:
    blocks: list[Block] = [Facts(list(_facts(findings))), *(Text(doubt, "warning") for doubt in doubts)]
    blocks += [Text(_how_it_was_read(findings)), *_tables(findings)]
    caption = "How an asset in the best state wears if it is left alone, failures aside"
    blocks += [Chart("wear", caption, partial(_draw_wear, findings)), Text(_METHOD, "aside")]
    return [Section("", blocks), Section("For the study file", [Code(findings.toml.rstrip())])]


def _facts(findings: Findings) -> Iterator[Fact]:
    model, records = findings.model, findings.model.records
    periods = wording.count(len(records.histories.reading), records.period or "period")
    yield Fact(
        "Readings",
        f"{records.readings_taken:,}",
        f"of {wording.count(records.units, 'asset')}, in {periods} of history",
    )
    if records.failures:
        after = "the asset is as good as new" if model.renews else "wear goes on as before"
        yield Fact("Failures", f"{records.failures:,}", f"after one, {after}")
    yield Fact("States", str(len(model.states)), "wear can heal" if model.reversible else "wear only worsens")
    note = f"BIC {findings.bic:,.1f}: try other --states, and prefer the least"
    yield Fact("Log-likelihood", f"{findings.log_likelihood:,.1f}", note)


def _how_it_was_read(findings: Findings) -> str:
    records = findings.model.records
    times = np.bincount(records.histories.action, minlength=len(records.actions))
    notes = [f"A period is a {records.period}."] if records.period else []
    for action, name in enumerate(records.actions[1:], start=1):
        role = "an inspection" if action in records.inspections else "maintenance"
        notes.append(f"'{name}' is {role}, done {wording.count(times[action], 'time')}.")
    if len(records.actions) > 1:
        notes.append(f"'{records.actions[0]}' or no entry means no work.")
    return " ".join([*notes, f"The readings, best first, are {listing(findings.readings)}."])


def _tables(findings: Findings) -> Iterator[Table]:
    model, fitted, margins, order = findings.model, findings.fitted, findings.margins, findings.order
    states, table = model.states, partial(_matrix, model.states)
    for action, name in enumerate(model.records.actions):
        treatment, sensor, suffix = model.treatment[action], model.sensor[action], f"_{action}" * (action > 0)
        if treatment or not action:
            title = f"The next state after '{name}'" if action else "The next state, if left alone"
            yield table(
                f"transition{suffix}",
                title,
                states,
                fitted.transition[treatment],
                margins.transition[treatment],
            )
        if sensor or not action:
            title = f"The reading after '{name}'" if action else "The reading in each state"
            values, errors = (each.observation[sensor][:, order] for each in (fitted, margins))
            yield table(f"observation{suffix}", title, findings.readings, values, errors)
    headings = ["Starts in it", "Fails in a period"][: 2 if model.records.failures else 1]
    values, errors = (np.column_stack([each.initial, each.probability[:, 0]]) for each in (fitted, margins))
    yield table("states", "Chances by state", headings, values, errors)


def _matrix(
    states: Sequence[str], name: str, title: str, columns: Sequence[str], values: Floats, margins: Floats
) -> Table:
    fields = [Field("state", "State", list(states))]
    for column, chances, errors in zip(columns, values.T, margins.T, strict=False):
        shown = [
            f"{chance:.3f} ± {error:.3f}" if error else f"{chance:g}"
            for chance, error in zip(chances, errors, strict=True)
        ]
        fields += [Field(column, column, chances, shown=shown), Field(f"{column} margin", "", errors)]
    return Table(name, title, fields)


def _draw_wear(findings: Findings, figure: "Figure") -> None:
    states, transition = findings.model.states, findings.fitted.transition[0]
    chances = [np.eye(len(states))[0]]
    while len(chances) < 3 or (
        len(chances) < MOST_PERIODS_DRAWN
        and chances[-1][-1] < WORN_OUT
        and abs(chances[-1] - chances[-2]).max() > 1e-4
    ):
        chances.append(chances[-1] @ transition)
    axes = figure.subplots()
    lines = [
        axes.plot(curve, linestyle="-" if state < len(style.COLOURS) else "--")[0]
        for state, curve in enumerate(np.transpose(chances))
    ]
    period = (findings.model.records.period or "period").capitalize()
    axes.set(xlabel=f"{period}s", ylabel="Chance of each state", xlim=(0, len(chances) - 1), ylim=(0, 1))
    style.whole_ticks(axes.xaxis)
    figure.legend(lines, map(style.shorten, states), loc="outside right upper")
