"""A finished fit, in the terms of a study file."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wearsim.analysis.fitting.markov_em import estimate
from wearsim.analysis.fitting.markov_margins import doubts_about, margins_of
from wearsim.analysis.fitting.markov_model import Matrices, Model
from wearsim.analysis.fitting.markov_records import Records
from wearsim.report import wording
from wearsim.scenarios.importers.toml_text import toml_text
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import Fault, warn

MOST_STATES = 12
USUAL_STATES = 5  # the most that are fitted unasked
_STATE_NAMES = {2: ("good", "bad"), 3: ("good", "worn", "bad"), 4: ("good", "fair", "worn", "bad")}


@dataclass(frozen=True, eq=False)
class Findings:
    name: str
    model: Model
    fitted: Matrices
    margins: Matrices
    order: Ints  # the readings, best first
    log_likelihood: float
    doubts: tuple[str, ...]

    @property
    def readings(self) -> list[str]:
        return [self.model.records.readings[reading] for reading in self.order]

    @property
    def bic(self) -> float:
        """Of fits to the same log, that with the least is to be preferred."""
        return self.model.parameters * math.log(self.model.records.readings_taken) - 2 * self.log_likelihood

    def keys(self, matrices: Matrices, tidy: Callable[[Floats], Floats] = np.asarray) -> dict[str, Any]:
        """The numbers of a `markov` type under their keys. `tidy` is applied to each set of rows."""
        model, fails = self.model, self.model.records.failures > 0
        transition, observation = tidy(matrices.transition), tidy(matrices.observation[..., self.order])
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

    def spec(self, tidy: Callable[[Floats], Floats] = np.asarray) -> dict[str, Any]:
        """The whole type."""
        spec: dict[str, Any] = {
            "model": "markov",
            "states": list(self.model.states),
            "readings": self.readings,
        }
        spec |= self.keys(self.fitted, tidy)
        if self.model.records.failures:
            spec["after_failure"] = "renew" if self.model.renews else "minimal"
        return spec

    @cached_property
    def toml(self) -> str:
        records, spec, path = self.model.records, self.spec(_rounded), f"types.{self.name}"
        if records.failures:
            spec["failure_cost"] = 0
        for action in spec["actions"]:
            action |= (
                {"operating_cost": [0] * len(self.model.states)}
                if action is spec["actions"][0]
                else {"cost": 0}
            )
        period = f'period = "{records.period}"' if records.period else "the log's period"
        basis = (
            f"{wording.count(records.readings_taken, 'reading')} of {wording.count(records.units, 'asset')}"
        )
        comments = {path: f"Fitted to {basis}, for a study with {period}. Fill in the costs."}
        return toml_text({"types": {self.name: spec}}, comments)


def fit_records(
    records: Records,
    states: Sequence[str] | int | None,
    renews: Sequence[bool],
    *,
    reversible: bool,
    restarts: int,
    seed: int,
) -> Findings:
    """`renews` lists what to try after a failure. Doubts about the fit are issued as warnings."""
    states = states or min(len(records.readings), USUAL_STATES)
    if isinstance(states, int):
        states = _STATE_NAMES.get(states) or [f"s{number}" for number in range(1, states + 1)]
    models = [
        Model(records, tuple(states), reversible, each) for each in (renews if records.failures else [False])
    ]
    best = estimate(models, restarts, seed)
    model, counts = best.model, best.model.expect(best.vector, np.arange(records.units))[1]
    margins, doubts = model.unpack(margins_of(best, counts)), []
    for problem, cure in doubts_about(best, margins):
        warn(records.file, "", problem, cure)
        doubts.append(wording.sentence(str(Fault("", "", problem, cure))))
    seen = model.unpack(counts + best.prior).observation.sum(axis=0)
    badness = records.rank if records.is_ranked else np.arange(len(states)) @ seen / seen.sum(axis=0)
    order = np.argsort(badness, kind="stable")
    name = records.type or "unit"
    return Findings(
        name, model, model.unpack(best.vector), margins, order, best.log_likelihood, tuple(doubts)
    )


def _rounded(rows: Floats) -> Floats:
    """To four decimals, or two figures where that would lose more. The largest of a row takes up the rest."""
    short = np.vectorize(lambda value: round(value, 4) if value >= 1e-3 else float(f"{value:.2g}"))(rows)
    largest = np.arange(rows.shape[-1]) == rows.argmax(axis=-1)[..., None]
    rest = np.where(largest, 0, short).sum(axis=-1, keepdims=True)
    return np.asarray(np.where(largest, np.floor((1 - rest) * 1e4 + 1e-6) / 1e4, short))
