"""`[assumed]`: the values of a study that nobody has confirmed yet."""

import copy
from collections.abc import Iterator
from typing import Any

from wearsim.scenarios.asset_rows import ROW_KEYS
from wearsim.scenarios.group_table import GROUP_COSTS
from wearsim.scenarios.paths import children, split_path
from wearsim.scenarios.schema.checking import Document
from wearsim.scenarios.schema.study import StudySpec
from wearsim.support.errors import Faults, suggest

Slot = tuple[Any, Any]  # a table or a list, and a key or an index in it


def check_assumed(spec: StudySpec, document: Document, file: str, faults: Faults) -> None:
    """A path may also lead to a key that is left to its default, or to the assets' rows."""
    in_full: Document = {}
    for path in spec.assumed:
        with faults.collecting():
            names = split_path(path, f"{file}, assumed")
            if not any(_slots(document, names)) and not _is_in_table_of_groups(spec, names):
                in_full = in_full or _in_full(spec)
                if not any(_slots(in_full, names)):
                    problem, cure = _dead_end(in_full, names)
                    faults.add(file, f"assumed, {path}", problem, f"{cure} Or delete the line.")


def _is_in_table_of_groups(spec: StudySpec, names: list[str]) -> bool:
    return (
        isinstance(spec.groups, str) and names[:2] == ["groups", "*"] and ".".join(names[2:]) in GROUP_COSTS
    )


def values_at(spec: StudySpec, document: Document, path: str) -> list[Any]:
    """Those that the document writes, or else the defaults. Empty where only the assets' rows give them."""
    names = split_path(path, "assumed")
    slots = list(_slots(document, names))
    if not slots and not (names[0] == "types" and len(names) == 3 and names[2] in ROW_KEYS):
        slots = list(_slots(_in_full(spec), names))
    return [value for parent, last in slots if (value := parent[last]) is not None]


def scaled_settings(document: Document, path: str, factor: float) -> Document:
    """Settings that multiply the numbers written at the path, and leave the assets' own alone."""
    names = split_path(path, "assumed")
    part = copy.deepcopy({name: document[name] for name in children(document, names[0])})
    slots = list(_slots(part, names))
    for parent, last in slots:
        parent[last] = _times(parent[last], factor)
    return part if slots else {}


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, list):
        return [_times(entry, factor) for entry in value]
    if isinstance(value, dict):
        return {name: _times(entry, factor) for name, entry in value.items()}
    return value * factor if isinstance(value, int | float) and not isinstance(value, bool) else value


def _in_full(spec: StudySpec) -> Document:
    return spec.model_dump(mode="json", by_alias=True)


def _slots(node: Any, names: list[str]) -> Iterator[Slot]:
    for child in children(node, names[0]):
        yield from _slots(node[child], names[1:]) if names[1:] else [(node, child)]


def _dead_end(document: Document, names: list[str]) -> tuple[str, str]:
    """The problem and the cure, at the first name that leads nowhere."""
    nodes: list[Any] = [document]
    depth = 0
    while deeper := [node[child] for node in nodes for child in children(node, names[depth])]:
        nodes, depth = deeper, depth + 1
    entries = [entry for node in nodes if isinstance(node, list) for entry in node if isinstance(entry, dict)]
    known = [key for node in nodes if isinstance(node, dict) for key in node]
    known += [str(entry[key]) for entry in entries for key in ("name", "id") if key in entry]
    return f"the path leads nowhere, as there is no '{names[depth]}'", suggest(names[depth], known)
