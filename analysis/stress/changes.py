"""Variations of a study that no dotted path describes. Each takes a factor, and 1 changes nothing."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearsim.scenarios.asset_rows import AssetRows
from wearsim.scenarios.loading import assemble
from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.scenarios.schema.types import ActionSpec, AnyType, MarkovType, ModeSpec
from wearsim.scenarios.study import Study
from wearsim.scenarios.variation import rows_with_ageing_hazards
from wearsim.support.arrays import Floats

_GREATEST_EFFECTS = {"restore": 1.0, "ageing": np.inf, "multiplier": np.inf, "factor": np.inf}

Update = dict[str, Any]


def with_hazards(study: Study, factor: float, only: str | None = None) -> Study:
    """Every hazard, or those of one type, times the factor. Probabilities stop at 1."""
    fleet, rows = study.assets, rows_with_ageing_hazards(study, factor, only)
    chosen = np.array([only in (None, kind.name) for kind in study.types])[fleet.type_index]
    factors = np.where(chosen, factor, 1.0)
    own = {
        "rate": np.divide(fleet.rate, fleet.size, out=0 * fleet.rate, where=fleet.size > 0) * factors,
        "probability": np.minimum(fleet.probability * factors, 1),
    }

    def update(name: str, kind: AnyType) -> Update:
        if isinstance(kind, MarkovType) and kind.probability and only in (None, name):
            return {"probability": tuple(min(1.0, chance * factor) for chance in kind.probability)}
        return {}

    return _edited(study, update, replace(rows, overrides=rows.overrides | own))


def with_wear_speed(study: Study, factor: float) -> Study:
    """The chance that a `markov` asset moves to a later state, times the factor, under every action."""

    def faster(transition: ArrayLike) -> Floats:
        matrix = np.array(transition, dtype=float)
        worse, rest = np.triu(matrix, 1), np.tril(matrix)
        before = worse.sum(axis=1, keepdims=True)
        after = np.minimum(before * factor, 1)
        stays = rest + np.diag(~rest.any(axis=1))  # a state that was always left can now last
        return np.asarray(after * _normalised(worse) + (1 - after) * _normalised(stays))

    return _with_matrices(study, "transition", faster)


def with_inspection_accuracy(study: Study, factor: float) -> Study:
    """How far each state's readings stand from the average state's, times the factor. At 0 they are noise."""

    def sharper(observation: ArrayLike) -> Floats:
        matrix = np.array(observation, dtype=float)
        return _stretched(matrix.mean(axis=0), matrix, factor)

    return _with_matrices(study, "observation", sharper)


def with_maintenance_effect(study: Study, factor: float) -> Study:
    """What each action does beyond the first action, times the factor. At 0 it is paid for nothing."""

    def changed(kind: AnyType, action: ActionSpec) -> ActionSpec:
        idle, update = kind.actions[0], Update()
        for key in _GREATEST_EFFECTS.keys() & type(action).model_fields.keys():
            usual = getattr(idle, key)
            effect = usual + factor * (getattr(action, key) - usual)
            update[key] = min(max(effect, 0.0), _GREATEST_EFFECTS[key])
        if isinstance(kind, MarkovType):
            usual, own = (getattr(each, "transition", None) or kind.transition for each in (idle, action))
            update["transition"] = _rows(_stretched(np.array(usual), np.array(own), factor))
        if factor < 1 and action.modes != idle.modes:  # milder failures cannot become milder than stated
            as_if_idle = _part(idle.modes or kind.modes, 1 - factor, " (as if idle)")
            update["modes"] = _part(action.modes or kind.modes, factor, "") + as_if_idle
        return action.model_copy(update=update)

    return _edited(
        study, lambda _, kind: {"actions": (kind.actions[0], *(changed(kind, a) for a in kind.actions[1:]))}
    )


def with_work_carried_out(study: Study, share: float) -> Study:
    """Only this share of the work that the study expects to be done."""
    return study.with_operations(skipped_work=1 - share * (1 - study.operations.skipped_work))


def as_optimisers_see(study: Study) -> Study:
    """Without queues, skipped work, storms or compensation."""
    objective = study.goal.objective
    objective = replace(objective, weights=objective.weights * (np.arange(COLUMNS) != Column.COMPENSATION))
    return replace(study.without_operations(), storms=None, goal=replace(study.goal, objective=objective))


def _edited(study: Study, update: Callable[[str, AnyType], Update], rows: AssetRows | None = None) -> Study:
    types = {name: kind.model_copy(update=update(name, kind)) for name, kind in study.spec.types.items()}
    spec = study.spec.model_copy(update={"types": types})
    edited = assemble(spec, rows or study.origin.rows, study.network, study.origin)
    return replace(
        edited, storms=study.storms, fixed_cost=study.fixed_cost, asks_lifecycle=study.asks_lifecycle
    )


def _with_matrices(study: Study, key: str, change: Callable[[ArrayLike], Floats]) -> Study:
    """Change one matrix of every `markov` type, and of each action that has its own."""

    def own(owner: AnyType | ActionSpec) -> Update:
        matrix = getattr(owner, key, None)
        return {key: _rows(change(matrix))} if matrix else {}

    def update(_: str, kind: AnyType) -> Update:
        return own(kind) | {"actions": tuple(each.model_copy(update=own(each)) for each in kind.actions)}

    return _edited(study, update)


def _stretched(origin: Floats, matrix: Floats, factor: float) -> Floats:
    return _normalised(np.maximum(origin + factor * (matrix - origin), 0))


def _normalised(matrix: Floats) -> Floats:
    sums = matrix.sum(axis=1, keepdims=True)
    return np.asarray(matrix / np.where(sums > 0, sums, 1))


def _rows(matrix: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def _part(modes: tuple[ModeSpec, ...] | None, weight: float, suffix: str) -> tuple[ModeSpec, ...]:
    return tuple(
        mode.model_copy(update={"name": mode.name + suffix, "share": weight * mode.share})
        for mode in modes or (ModeSpec(name="failure", share=1.0),)
    )
