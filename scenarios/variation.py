"""The same study, varied: named scenarios, and any other scaling or setting.

A change copies and checks only the tables of the document that it touches, so it is cheap enough to
be made thousands of times.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from wearsim.scenarios.asset_ages import USAGE, unit_of
from wearsim.scenarios.asset_rows import AssetRows, row_keys_of
from wearsim.scenarios.consistency import check_areas, check_consistency
from wearsim.scenarios.group_table import GROUP_COSTS
from wearsim.scenarios.groups import Groups
from wearsim.scenarios.loading import assemble, build_study
from wearsim.scenarios.paths import children, split_path, with_settings
from wearsim.scenarios.schema.checking import Document, check_document
from wearsim.scenarios.schema.fields import Spec
from wearsim.scenarios.schema.scenarios import Storms
from wearsim.scenarios.schema.study import StudySpec
from wearsim.scenarios.schema.types import models
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Ints
from wearsim.support.errors import Faults, InputError, refusal, suggest, warn

BASE = "base"  # the scenario that changes nothing
AT_MOST_ONE = frozenset(("probability", "restore", "skipped_work"))
LEAST_WHOLE = {"crews": 1, "stock": 0}  # the keys that take whole numbers
_LEAST_HAZARD_FACTOR = 1e-30  # with 0, the cumulative hazard would have no inverse
_READ_WITH_TABLES = ("assets", "groups", "columns", "start_date", "horizon", "period")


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
    warn_of_overridden(study, scenario.set, where)
    return vary(study, scale=scenario.scale, settings=scenario.set, storms=scenario.storms, where=where)


def in_scenarios(study: Study, names: Iterable[str]) -> dict[str, Study]:
    """Several scenarios, by name, with the faults of all of them reported together."""
    studies, faults = {}, Faults()
    for name in names:
        with faults.collecting():
            studies[name] = in_scenario(study, name)
    faults.raise_any()
    return studies


@contextmanager
def blaming(scenario: str) -> Iterator[None]:
    """Name the scenario in a fault that shows only once it is solved or simulated."""
    try:
        yield
    except InputError as error:
        if scenario == BASE:
            raise
        faults = [
            replace(each, file=f"{each.file}, scenarios.{scenario}".lstrip(", ")) for each in error.faults
        ]
        raise InputError(faults) from None


def warn_of_overridden(study: Study, paths: Iterable[str], where: str) -> None:
    """A type's value that every asset row overrides can be set, but to no effect."""
    for path in paths:
        names = split_path(path, where)
        rows = [row for members in _overriding(study, names) for row in members.tolist()]
        if rows and not np.isnan(study.origin.rows.overrides[names[-1]][rows]).any():
            problem = "every asset row gives its own value, so setting this changes nothing"
            warn(where, path, problem, "Use scale, which reaches the rows too.")


def vary(
    study: Study,
    *,
    scale: Mapping[str, float] | None = None,
    settings: Mapping[str, Any] | None = None,
    storms: Storms | None = None,
    where: str = "",
) -> Study:
    """The study with values set, and then scaled. Any policy for the study fits the result too.

    Scaled probabilities stop at 1, and scaled crews and stocks are rounded.
    """
    where, varied = where or study.origin.file, study
    if settings:
        varied = _rechecked(varied, with_settings(varied.origin.document, settings, where), None, where)
        if not _same_decisions(varied, study):
            problem = (
                "a scenario may not differ in its horizon, its assets and their top groups, "
                "or its actions and readings"
            )
            cure = "One policy must fit both; make this a study of its own."
            raise refusal(where, "set", problem, cure)
    if scale:
        varied = _scaled(varied, scale, where)
    storms = storms or study.storms
    if storms is varied.storms and study.asks_lifecycle == varied.asks_lifecycle:
        return varied
    return replace(varied, storms=storms, asks_lifecycle=study.asks_lifecycle)


def rows_with_ageing_hazards(study: Study, factor: float, only: str | None = None) -> AssetRows:
    """The study's rows, with the hazard of every ageing type, or of `only` one, times the factor."""
    fleet, rows = study.assets, study.origin.rows
    scale, factors = fleet.scale * fleet.usage, dict(rows.hazard_factors)
    for kind, members in zip(study.types, study.members, strict=True):
        if kind.life is None or only not in (None, kind.name):
            continue
        if kind.life.is_power_law:  # factor x (v / scale)^shape = (v / (scale x factor^(-1 / shape)))^shape
            scale[members] *= np.exp(np.clip(-np.log(factor) / fleet.shape[members], -100, 100))
        else:
            factors[kind.name] = factors.get(kind.name, 1.0) * max(factor, _LEAST_HAZARD_FACTOR)
    return replace(rows, overrides=rows.overrides | {"scale": scale}, hazard_factors=factors)


def _same_decisions(one: Study, other: Study) -> bool:
    def choices(study: Study) -> list[object]:
        return [
            (kind.model, kind.decides_once, kind.action_names, kind.chain and kind.chain.readings)
            for kind in study.types
        ]

    def tops(study: Study) -> list[int]:
        return study.groups.top_of_asset.tolist() if study.groups else []

    return (
        (one.horizon, one.assets.ids) == (other.horizon, other.assets.ids)
        and np.array_equal(one.assets.type_index, other.assets.type_index)
        and choices(one) == choices(other)
        and tops(one) == tops(other)
    )


def _rechecked(study: Study, document: Document, rows: AssetRows | None, where: str) -> Study:
    """The study that an edit of its document describes, with other `rows` if they are given."""
    origin, rows = study.origin, rows or study.origin.rows
    spec = _checked_changes(study, document, where)
    if _table_keys(spec) != _table_keys(study.spec):
        return build_study(document, where, origin.folder, origin.inputs)
    faults = Faults()
    check_consistency(spec, where, faults)
    if study.network:
        check_areas(spec, study.network.areas, where, faults)
    faults.raise_any()
    return assemble(spec, rows, study.network, replace(origin, document=document))


def _checked_changes(study: Study, document: Document, where: str) -> StudySpec:
    """As `check_document`, but what is the same as in the study is not looked at again."""
    before, types = study.origin.document, document["types"]
    changed = {key: value for key, value in document.items() if _differs(value, before.get(key))}
    if "defaults" in changed or not isinstance(types, dict) or list(types) != list(before["types"]):
        return check_document(document, where)
    touched = {name: table for name, table in types.items() if _differs(table, before["types"][name])}
    first = next(iter(types))
    least = {"horizon": study.horizon, "assets": "unread", "defaults": document.get("defaults", {})}
    part = check_document(least | changed | {"types": touched or {first: types[first]}}, where)
    update = {key: getattr(part, key) for key in changed}
    update["types"] = study.spec.types | {name: part.types[name] for name in touched}
    return study.spec.model_copy(update=update)


def _differs(value: Any, old: Any) -> bool:
    return value is not old and repr(value) != repr(old)  # == would take true for 1, and 2.0 for 2


def _table_keys(spec: StudySpec) -> object:
    """All that reading and checking the tables depends on."""
    network = spec.network and spec.network.model_copy(update={"switching_hours": 0})
    kinds = [
        (name, kind.model, unit_of(kind), [getattr(kind, key) is None for key in row_keys_of(kind)])
        for name, kind in spec.types.items()
    ]
    return [getattr(spec, key) for key in _READ_WITH_TABLES], network, kinds


def _scaled(study: Study, scale: Mapping[str, float], where: str) -> Study:
    paths = {path: split_path(path, where) for path in scale}
    groups = study.groups
    for path in [path for path, names in paths.items() if names[0] == "groups" and groups]:
        assert groups is not None
        groups = _scaled_groups(groups, paths.pop(path)[1:], scale[path], where, path)
    for names in paths.values():
        if names[0] == "defaults":
            names[:1] = ["types", "*"]
    tables, overrides = _written_out(study.spec, list(paths.values())), dict(study.origin.rows.overrides)
    for path, names in paths.items():
        factor, slots = scale[path], list(_existing(tables, names))
        for parent, last, key in slots:
            parent[last] = _times(parent[last], factor, key, where, path)
        key, members = names[-1], _overriding(study, names)
        if not slots and not members:
            raise refusal(where, path, "the path matches no number to scale", _advice(study, tables, names))
        if members:
            if factor == 0 and key in ("scale", "shape", USAGE):
                raise refusal(where, path, f"a {key} of 0 is not allowed", "Give a factor above 0.")
            rows, overrides[key] = np.concatenate(members), overrides[key].copy()
            overrides[key][rows] = np.minimum(overrides[key][rows] * factor, _greatest(key))
    before = study.origin.document
    document = before | tables | {"types": before["types"] | tables["types"]}
    return _rechecked(study, document, replace(study.origin.rows, overrides=overrides, groups=groups), where)


def _scaled_groups(groups: Groups, names: list[str], factor: float, where: str, path: str) -> Groups:
    if len(names) != 2 or names[1] not in GROUP_COSTS:
        cure = f"Name a group or *, and then {' or '.join(GROUP_COSTS)}."
        raise refusal(where, path, "the path matches no number to scale", cure)
    if names[0] != "*" and names[0] not in groups.ids:
        raise refusal(where, path, f"unknown group '{names[0]}'", suggest(names[0], groups.ids))
    is_named = np.array([names[0] in ("*", each) for each in groups.ids])
    return replace(groups, **{names[1]: getattr(groups, names[1]) * np.where(is_named, factor, 1.0)})


def _written_out(spec: StudySpec, paths: list[list[str]]) -> Document:
    """The tables that the paths lead into, in full, so that values left to their defaults are scaled too."""

    def in_full(table: Spec, **choice: Any) -> Document:
        return table.model_dump(mode="json", by_alias=True, exclude_none=True, **choice)

    named = {names[1] for names in paths if names[0] == "types" and names[1:]}
    types = {name: in_full(kind) for name, kind in spec.types.items() if name in named or "*" in named}
    others = {names[0] for names in paths} & {"discount_rate", "goal", "network", "operations"}
    tables = in_full(spec, include=others) if others else {}
    return tables | {"types": types}


def _existing(node: Any, names: list[str], key: str = "") -> Iterator[tuple[Any, Any, str]]:
    """Each slot that the path reaches, with the last key on the way to it."""
    for child in children(node, names[0]):
        latest = child if isinstance(child, str) else key
        yield from _existing(node[child], names[1:], latest) if names[1:] else [(node, child, latest)]


def _overriding(study: Study, names: list[str]) -> list[Ints]:
    """For each type on the path, the assets whose rows may override its value."""
    if len(names) != 3 or names[0] != "types":
        return []
    return [
        members
        for (name, kind), members in zip(study.spec.types.items(), study.members, strict=True)
        if names[1] in ("*", name) and names[2] in row_keys_of(kind)
    ]


def _greatest(key: str) -> float:
    return 1.0 if key in AT_MOST_ONE else np.inf


def _times(value: Any, factor: float, key: str, where: str, path: str) -> Any:
    if isinstance(value, list):
        return [_times(entry, factor, key, where, path) for entry in value]
    if isinstance(value, dict) and "distribution" in value:
        stretched = {name: entry * factor for name, entry in value.items() if name != "distribution"}
        return value | stretched if factor else 0.0
    if isinstance(value, bool) or not isinstance(value, int | float):
        cure = "Name a numeric key, or use set."
        raise refusal(where, path, "only numbers and durations can be scaled", cure)
    if key in LEAST_WHOLE:
        return max(LEAST_WHOLE[key], int(value * factor + 0.5))
    return min(value * factor, _greatest(key))


def _advice(study: Study, tables: Document, names: list[str]) -> str:
    """On the first name of the path that leads nowhere."""
    nodes: list[Any] = [tables]
    depth = 0
    while deeper := [node[child] for node in nodes for child in children(node, names[depth])]:
        nodes, depth = deeper, depth + 1
    if depth == 0:
        return suggest(names[0], ["types", "operations", "discount_rate", *["network"] * bool(study.network)])
    if depth == 1 and names[0] == "types":
        return suggest(names[1], study.spec.types)
    known = [key for node in nodes if isinstance(node, dict) for key in node]
    entries = [entry for node in nodes if isinstance(node, list) for entry in node if isinstance(entry, dict)]
    if depth == 2 and names[0] == "types":  # keys that only the rows give
        known += [key for node in nodes for key in models()[node["model"]].row_keys]
    return suggest(names[depth], known + [entry["name"] for entry in entries if "name" in entry])
