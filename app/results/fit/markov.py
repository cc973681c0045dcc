"""The result of `fit markov`: the matrices with their margins, and the block to paste into a study."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from wearsim.analysis.fitting.markov import FittedChain
from wearsim.analysis.fitting.markov_model import Matrices
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Code, Fact, Facts, Field, Section, Table, Text
from wearsim.report.columns import columns_table
from wearsim.report.style import Figure
from wearsim.results.fit import FEW_FAILURES, FitResult
from wearsim.scenarios.importers.toml_text import toml_text
from wearsim.support.arrays import Floats
from wearsim.support.errors import Fault, listing

WIDE = 0.15  # a margin that leaves a probability in doubt
MOST_PERIODS_DRAWN = 2_000
WORN_OUT = 0.9  # the chart ends when the worst state is this likely

_METHOD = (
    "The states are never seen: they are inferred from the readings by maximum likelihood (EM, from several "
    "starting points). After each probability stands half the width of its 95% interval, from the curvature "
    "of the likelihood. The intervals take the number of states to be right."
)


class MarkovFit(FitResult):
    """Hidden Markov wear fitted to an inspection log. States and readings are in order, best first."""

    _fit: FittedChain

    @property
    def title(self) -> str:
        return f"Markov fit: {self._name}"

    @property
    def _name(self) -> str:
        return self._fit.model.records.type or "unit"

    @property
    def spec(self) -> dict[str, Any]:
        """Everything fitted, under the keys of a study's `markov` type. It has no costs."""
        return _spec(self._fit)

    @property
    def transition(self) -> Floats:
        """[state, next state], when nobody acts."""
        return np.array(self.spec["transition"])

    @property
    def observation(self) -> Floats:
        """[state, reading]."""
        return np.array(self.spec["observation"])

    @property
    def margins(self) -> dict[str, Any]:
        """Half the width of each probability's 95% interval, under the same keys as in `spec`."""
        return _keys(self._fit, self._fit.margins)

    @property
    def log_likelihood(self) -> float:
        return self._fit.log_likelihood

    @property
    def bic(self) -> float:
        """Of fits to one log with different numbers of states, prefer that with the least."""
        return self._fit.bic

    @property
    def toml(self) -> str:
        """A `[types]` block to paste into a study."""
        return _toml(self._fit, self._name)

    def _data(self) -> dict[str, Any]:
        records = self._fit.model.records
        return self.spec | {
            "margins": self.margins,
            "log_likelihood": self.log_likelihood,
            "bic": self.bic,
            "period": records.period,
            "assets": records.units,
            "readings_taken": records.readings_taken,
            "failures": records.failures,
            "columns": records.columns,
            "warnings": [wording.sentence(str(doubt)) for doubt in self._doubts()],
            "toml": self.toml,
        }

    def _doubts(self) -> Iterator[Fault]:
        return _doubts_about(self._fit)

    def _sections_with(self, doubts: Sequence[Text]) -> list[Section]:
        fit, caption = self._fit, "How an asset in the best state wears if it is left alone, failures aside"
        blocks: list[Block] = [Facts(list(_facts(fit))), *doubts, Text(_how_it_was_read(fit)), *_tables(fit)]
        blocks += [Chart("wear", caption, partial(_draw_wear, fit)), Text(_METHOD, "aside")]
        return [
            Section("", blocks),
            Section("How the log was read", [columns_table("columns", "Columns", fit.model.records.columns)]),
            Section("For the study file", [Code(self.toml.rstrip())]),
        ]


def _doubts_about(fit: FittedChain) -> Iterator[Fault]:
    doubt = partial(Fault, "", "")
    model, records, fitted, margins = fit.model, fit.model.records, fit.matrices, fit.margins
    if not fit.converged:
        yield doubt("the fit was still improving when it stopped", "Try fewer --states, or more --restarts.")
    if records.is_ranked and (np.diff(fitted.observation[0] @ records.rank) < -WIDE).any():
        cure = (
            "Add repairs that the log lacks, or give --reversible, or see that --readings has the best first."
        )
        yield doubt("a later state reads better than an earlier one", cure)
    if not records.is_ranked and (np.diff(records.rank[fit.order]) < 0).any():
        problem = f"the order of the readings is in doubt, and is taken as {listing(fit.readings)}"
        yield doubt(problem, "Give them with --readings, best first.")
    staying = np.diag(fitted.transition[0])
    loose = margins.transition.max(axis=-1) > WIDE
    loose[0] |= np.diag(margins.transition[0]) > (1 - staying) / 2
    wear = [f"the wear from {model.states[state]}" for state in np.flatnonzero(loose[0])]
    blurred = np.flatnonzero(margins.observation[0].max(axis=-1) > WIDE)
    if vague := wear + [f"the readings in {model.states[state]}" for state in blurred]:
        ranking = "" if records.is_ranked else " Check the order of the readings, which --readings can give."
        cure = f"Add assets or periods, or try fewer --states.{ranking}"
        yield doubt(f"the data hardly pin down {listing(vague)}", cure)
    for action, name in enumerate(records.actions[1:], start=1):
        inspects = action in records.inspections
        wide = (
            margins.observation[model.sensor[action]].max(axis=-1) > WIDE
            if inspects
            else loose[model.treatment[action]]
        )
        if states := [model.states[state] for state in np.flatnonzero(wide)]:
            effect = f"what '{name}' {'shows' if inspects else 'does'} in {listing(states)}"
            yield doubt(f"the data hardly pin down {effect}", "Check those rows against what you know of it.")
    if 0 < records.failures < FEW_FAILURES:
        problem = f"the chances of failure rest on {wording.count(records.failures, 'failure')}"
        yield doubt(problem, "Check them against what you know.")


def _facts(fit: FittedChain) -> Iterator[Fact]:
    model, records = fit.model, fit.model.records
    periods = wording.count(len(records.histories.reading), records.period or "period")
    note = f"of {wording.count(records.units, 'asset')}, in {periods} of history"
    yield Fact("Readings", f"{records.readings_taken:,}", note)
    if records.failures:
        after = "the asset is as good as new" if model.renews else "wear goes on as before"
        yield Fact("Failures", f"{records.failures:,}", f"after one, {after}")
    yield Fact("States", str(len(model.states)), "wear can heal" if model.reversible else "wear only worsens")
    note = f"BIC {fit.bic:,.1f}: try other --states, and prefer the least"
    yield Fact("Log-likelihood", f"{fit.log_likelihood:,.1f}", note)


def _how_it_was_read(fit: FittedChain) -> str:
    records = fit.model.records
    times = np.bincount(records.histories.action, minlength=len(records.actions))
    notes = [f"A period is a {records.period}."] if records.period else []
    notes += ["Times are rounded to whole periods."] * records.is_rounded
    for action, name in enumerate(records.actions[1:], start=1):
        role = "an inspection" if action in records.inspections else "maintenance"
        notes.append(f"'{name}' is {role}, done {wording.count(times[action], 'time')}.")
    if len(records.actions) > 1:
        notes.append(f"'{records.actions[0]}' or no entry means no work.")
    return " ".join([*notes, f"The readings, best first, are {listing(fit.readings)}."])


def _tables(fit: FittedChain) -> Iterator[Table]:
    model, fitted, margins, order = fit.model, fit.matrices, fit.margins, fit.order
    states, table = model.states, partial(_matrix, model.states)
    for action, name in enumerate(model.records.actions):
        treatment, sensor, suffix = model.treatment[action], model.sensor[action], f"_{action}" * (action > 0)
        if treatment or not action:
            title = f"The next state after '{name}'" if action else "The next state, if left alone"
            values, errors = fitted.transition[treatment], margins.transition[treatment]
            yield table(f"transition{suffix}", title, states, values, errors)
        if sensor or not action:
            title = f"The reading after '{name}'" if action else "The reading in each state"
            values, errors = (each.observation[sensor][:, order] for each in (fitted, margins))
            yield table(f"observation{suffix}", title, fit.readings, values, errors)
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


def _draw_wear(fit: FittedChain, figure: Figure) -> None:
    states, transition = fit.model.states, fit.matrices.transition[0]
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
    period = (fit.model.records.period or "period").capitalize()
    axes.set(xlabel=f"{period}s", ylabel="Chance of each state", xlim=(0, len(chances) - 1), ylim=(0, 1))
    style.whole_ticks(axes.xaxis)
    figure.legend(lines, map(style.shorten, states), loc="outside right upper")


def _keys(
    fit: FittedChain, matrices: Matrices, tidy: Callable[[Floats], Floats] = np.asarray
) -> dict[str, Any]:
    """The numbers of a `markov` type under their keys. `tidy` is applied to each set of rows."""
    model, fails = fit.model, fit.model.records.failures > 0
    transition, observation = tidy(matrices.transition), tidy(matrices.observation[..., fit.order])
    actions: list[dict[str, Any]] = []
    for name, treatment, sensor in zip(model.records.actions, model.treatment, model.sensor, strict=True):
        actions.append({"name": name})
        if treatment:
            actions[-1]["transition"] = transition[treatment].tolist()
        if treatment and fails:
            actions[-1]["factor"] = float(tidy(matrices.factor)[treatment, 0])
        if sensor:
            actions[-1]["observation"] = observation[sensor].tolist()
    return {
        "initial": tidy(matrices.initial).tolist(),
        "transition": transition[0].tolist(),
        "observation": observation[0].tolist(),
        **({"probability": tidy(matrices.probability)[:, 0].tolist()} if fails else {}),
        "actions": actions,
    }


def _spec(fit: FittedChain, tidy: Callable[[Floats], Floats] = np.asarray) -> dict[str, Any]:
    """The whole type."""
    spec: dict[str, Any] = {"model": "markov", "states": list(fit.model.states), "readings": fit.readings}
    spec |= _keys(fit, fit.matrices, tidy)
    if fit.model.records.failures:
        spec["after_failure"] = "renew" if fit.model.renews else "minimal"
    return spec


def _toml(fit: FittedChain, name: str) -> str:
    records, spec, path = fit.model.records, _spec(fit, _rounded), f"types.{name}"
    if records.failures:
        spec["failure_cost"] = 0
    spec["actions"][0]["operating_cost"] = [0] * len(fit.model.states)
    for action in spec["actions"][1:]:
        action["cost"] = 0
    period = f'period = "{records.period}"' if records.period else "the log's period"
    basis = f"{wording.count(records.readings_taken, 'reading')} of {wording.count(records.units, 'asset')}"
    comments = {path: f"Fitted to {basis}, for a study with {period}. Fill in the costs."}
    return toml_text({"types": {name: spec}}, comments)


def _rounded(rows: Floats) -> Floats:
    """To four decimals, or two figures where that would lose more. The largest of a row takes up the rest."""
    short = np.vectorize(lambda value: round(value, 4) if value >= 1e-3 else float(f"{value:.2g}"))(rows)
    largest = np.arange(rows.shape[-1]) == rows.argmax(axis=-1)[..., None]
    rest = np.where(largest, 0, short).sum(axis=-1, keepdims=True)
    return np.asarray(np.where(largest, np.floor((1 - rest) * 1e4 + 1e-6) / 1e4, short))
