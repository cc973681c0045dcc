"""The same study in a changed world: named scenarios, and any other scaling or setting."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wearsim.scenarios.asset_rows import MODEL_KEYS, SHARED_KEYS, AssetRows
from wearsim.scenarios.consistency import check_consistency
from wearsim.scenarios.errors import Faults, refusal, suggest
from wearsim.scenarios.loading import assemble, build_study
from wearsim.scenarios.paths import children, split_path, with_settings
from wearsim.scenarios.schema.checking import Document, check_document
from wearsim.scenarios.schema.study import StudySpec
from wearsim.scenarios.schema.worlds import Storms
from wearsim.scenarios.study import Study

BASE = "base"  # the scenario that changes nothing
_AT_MOST_ONE = ("probability", "restore", "skipped_work")
_WHOLE = {"crews": 1, "stock": 0}  # with the least value
_TABLES = ("assets", "columns", "start_date")


def in_scenario(study: Study, name: str) -> Study:
    """The study as one of its `[scenarios]` has it."""
    scenarios = study.spec.scenarios
    if name not in scenarios:
        if name == BASE:
            return study
        raise refusal(
            study.origin.file, "scenarios", f"unknown scenario '{name}'", suggest(name, [BASE, *scenarios])
        )
    scenario, where = scenarios[name], f"{study.origin.file}, scenarios.{name}"
    world = vary(study, scale=scenario.scale, settings=scenario.set, storms=scenario.storms, where=where)
    if _decisions(world) != _decisions(study):
        problem = "a scenario may not change the horizon, the assets, or the names of actions and readings"
        raise refusal(where, "set", problem, "One policy must fit both worlds; make this a study of its own.")
    return world


def vary(
    study: Study,
    *,
    scale: Mapping[str, float] | None = None,
    settings: Mapping[str, Any] | None = None,
    storms: Storms | None = None,
    where: str = "",
) -> Study:
    """The study with values set, and then scaled. Scaled probabilities stop at 1."""
    where = where or study.origin.file
    if settings:
        study = replace(_with_settings(study, settings, where), storms=study.storms)
    if scale:
        study = replace(_scaled(study, scale, where), storms=study.storms)
    return replace(study, storms=storms) if storms else study


def _decisions(study: Study) -> object:
    kinds = [
        (kind.model, kind.decides_once, kind.action_names, kind.chain and kind.chain.readings)
        for kind in study.types
    ]
    return study.horizon, study.assets.ids, study.assets.type_index.tolist(), kinds


def _with_settings(study: Study, settings: Mapping[str, Any], where: str) -> Study:
    origin = study.origin
    document = with_settings(origin.document, settings, where)
    spec = check_document(document, where)
    if _table_keys(spec) != _table_keys(study.spec):
        return build_study(document, where, origin.folder, origin.inputs)
    return _reassembled(study, document, spec, origin.rows, where)


def _table_keys(spec: StudySpec) -> object:
    """All that reading and checking the tables depends on."""
    network = spec.network and spec.network.model_copy(update={"switching_hours": 0})
    kinds = [
        (name, kind.model, [getattr(kind, key) is None for key in MODEL_KEYS[kind.model]])
        for name, kind in spec.types.items()
    ]
    return [getattr(spec, key) for key in _TABLES], network, kinds, spec.horizon


def _reassembled(study: Study, document: Document, spec: StudySpec, rows: AssetRows, where: str) -> Study:
    faults = Faults()
    check_consistency(spec, where, faults)
    faults.raise_any()
    return assemble(spec, rows, study.network, replace(study.origin, document=document))


def _scaled(study: Study, scale: Mapping[str, float], where: str) -> Study:
    spec, rows = study.spec, study.origin.rows
    # Written out in full, so that values left to their defaults are scaled too.
    document = spec.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={*_TABLES, "defaults"})
    overrides = {name: values.copy() for name, values in rows.overrides.items()}
    for path, factor in scale.items():
        names = split_path(path, where)
        if names[0] == "defaults":
            names[:1] = ["types", "*"]
        hits = 0
        for parent, last in _existing(document, names):
            parent[last] = _times(parent[last], factor, names[-1], where, path)
            hits += 1
        for position, key in _row_keys(spec, names):
            members = study.members[position]
            scaled = overrides[key][members] * factor
            overrides[key][members] = np.minimum(scaled, 1.0) if key in _AT_MOST_ONE else scaled
            hits += 1
            if factor == 0 and key in ("scale", "shape"):
                raise refusal(where, path, f"a {key} of 0 is not allowed", "Give a factor above 0.")
        if not hits:
            raise refusal(where, path, "the path matches no number in the study", _nearest(document, names))
    document |= {key: value for key in _TABLES if (value := getattr(spec, key)) is not None}
    return _reassembled(
        study, document, check_document(document, where), replace(rows, overrides=overrides), where
    )


def _existing(node: Any, names: list[str]) -> Iterator[tuple[Any, Any]]:
    for child in children(node, names[0]):
        yield from _existing(node[child], names[1:]) if names[1:] else [(node, child)]


def _row_keys(spec: StudySpec, names: list[str]) -> Iterator[tuple[int, str]]:
    """The types, by position, whose rows may override the value at this path."""
    if len(names) == 3 and names[0] == "types":
        for position, (name, kind) in enumerate(spec.types.items()):
            if names[1] in ("*", name) and names[2] in (*MODEL_KEYS[kind.model], *SHARED_KEYS):
                yield position, names[2]


def _times(value: Any, factor: float, key: str, where: str, path: str) -> Any:
    if isinstance(value, list):
        return [_times(entry, factor, key, where, path) for entry in value]
    if isinstance(value, dict) and "distribution" in value:
        stretched = {
            name: entry if name == "distribution" else entry * factor for name, entry in value.items()
        }
        return stretched if factor else 0.0
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise refusal(
            where, path, "only numbers and durations can be scaled", "Name a numeric key, or use set."
        )
    if key in _WHOLE:
        return max(_WHOLE[key], int(value * factor + 0.5))
    return min(1.0, value * factor) if key in _AT_MOST_ONE else value * factor


def _nearest(document: Document, names: list[str]) -> str:
    """Advice on the first name of the path that leads nowhere."""
    nodes: list[Any] = [document]
    for name in names:
        deeper = [node[child] for node in nodes for child in children(node, name)]
        if not deeper:
            break
        nodes = deeper
    keys = [key for node in nodes if isinstance(node, dict) for key in node]
    entries = [entry for node in nodes if isinstance(node, list) for entry in node if isinstance(entry, dict)]
    return suggest(
        name,
        [
            *keys,
            *(entry.get("name", "") for entry in entries),
            *(
                key
                for keys in MODEL_KEYS.values()
                for key in keys
                if names[0] == "types" and name == names[-1]
            ),
        ],
    )
