"""From a raw document to a checked `StudySpec`, with pydantic's errors put in a user's words."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from wearsim.scenarios.schema.study import FORMAT, StudySpec
from wearsim.scenarios.schema.types import models
from wearsim.support.errors import Faults, refusal, suggest

Document = dict[str, Any]

_TYPE_KEYS = tuple(dict.fromkeys(name for model in models().values() for name in model.known_keys()))
_KIND_KEYS = ("model", "rule", "distribution")  # their values say what kind of table this is
_SHAPE_TAGS = ("<value>", "<list>", "<table>")
_EXPECTED = {
    "float_type": "a number, without quotes",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "string_too_short": "a name",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "at least {ge:,g}",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "at most {le:,g}",
    "too_long": "at most {max_length:,} entries",
    "too_short": "at least {min_length:,} entries",
    "literal_error": "{expected}",
}


def check_document(document: Document, file: str) -> StudySpec:
    """Check every key and value, and report all the faults together."""
    version = document.get("format", FORMAT)
    if isinstance(version, int | float) and version != FORMAT:
        cure = f"This release reads format = {FORMAT}; a later format needs a newer wearsim."
        raise refusal(file, "format", f"format {version!r} is not known", cure)
    faults = Faults()
    defaults = document.get("defaults")
    for name in defaults if isinstance(defaults, dict) else ():
        if name not in _TYPE_KEYS:
            faults.add(file, f"defaults.{name}", "unknown key", suggest(name, _TYPE_KEYS))
    merged = _with_defaults(document)
    try:
        spec = StudySpec.model_validate(merged)
    except ValidationError as error:
        for detail in error.errors(include_url=False):
            if not _is_consequence(document, detail):
                faults.add(file, _blame(document, _path(merged, detail)), *_explain(detail))
    faults.raise_any()
    return spec


def _with_defaults(document: Document) -> Document:
    defaults, types = document.get("defaults"), document.get("types")
    if not isinstance(defaults, dict) or not isinstance(types, dict):
        return document

    def filled(table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        model = models().get(str(table.get("model", defaults.get("model"))))
        known = model.known_keys() if model else ("model",)
        return {name: value for name, value in defaults.items() if name in known} | table

    return document | {"types": {name: filled(table) for name, table in types.items()}}


def _is_consequence(document: Document, detail: ErrorDetails) -> bool:
    """A list is short of the entries that were refused, and a type of the defaults that could not be read."""
    if detail["type"] == "too_short":
        return bool(len(detail["input"]) >= detail["ctx"]["min_length"])
    is_lacking = detail["type"] in ("missing", "union_tag_not_found") and detail["loc"][:1] == ("types",)
    return is_lacking and len(detail["loc"]) > 1 and not isinstance(document.get("defaults", {}), dict)


def _path(document: Document, detail: ErrorDetails) -> list[str]:
    """An error's location, without the tag that pydantic puts after a union. A tag may equal a key."""
    path: list[str] = []
    node: Any = document
    tags: list[Any] = []  # those that may come next
    for step, part in enumerate(detail["loc"], start=1):
        child = _child(node, part)
        is_at_fault = step == len(detail["loc"]) and child is not None and child is detail["input"]
        if part in tags and not is_at_fault:
            tags = tags if part in _SHAPE_TAGS else []
            continue
        node = child
        keys = node if isinstance(node, Mapping) else {}
        tags = [*_SHAPE_TAGS, *(keys[key] for key in _KIND_KEYS if isinstance(keys.get(key), str))]
        if isinstance(part, str):
            path.append(part)
        elif isinstance(name := keys.get("name"), str) and name:
            path.append(name)
        else:
            path.append(f"[{'row' if isinstance(node, list | tuple) else 'entry'} {part + 1}]")
    if detail["type"] == "union_tag_invalid":
        path.append(detail["ctx"]["discriminator"].strip("'"))
    return path


def _child(node: Any, part: int | str) -> Any:
    """None if it is absent. A dotted path may have been written as nested tables."""
    if isinstance(node, list | tuple) and isinstance(part, int):
        return node[part] if part < len(node) else None
    if isinstance(node, Mapping) and part in node:
        return node[part]
    for quoted, bare in re.findall(r'"([^"]*)"|([^.]+)', str(part)):
        node = node.get(quoted or bare) if isinstance(node, Mapping) else None
    return node


def _blame(document: Document, path: list[str]) -> str:
    """Name `[defaults]` for a value that a type took from there."""
    if len(path) > 2 and path[0] == "types":
        own, defaults = document["types"].get(path[1]), document.get("defaults")
        if isinstance(own, dict) and isinstance(defaults, dict) and path[2] in defaults.keys() - own:
            path = ["defaults", *path[2:]]
    return ".".join(path).replace(".[", " [")


def _explain(detail: ErrorDetails) -> tuple[str, str]:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        return "unknown key", suggest(str(detail["loc"][-1]), value.known)
    if kind == "missing":
        return "this key is missing", "Add it."
    if kind == "value_error":
        problem, _, cure = str(context["error"]).rpartition("|")
        return problem, cure
    if kind == "union_tag_not_found":
        return f"the key {context['discriminator']} is missing", "Add it, to say which kind this is."
    if kind == "union_tag_invalid":
        known = [tag.strip(" '") for tag in context["expected_tags"].split(",")]
        name = context["discriminator"].strip("'")
        return f"unknown {name} '{context['tag']}'", suggest(context["tag"], known)
    shown = repr(value) if len(repr(value)) <= 40 else "this value"
    if kind == "shape":
        return f"{shown} is not allowed", f"Give {detail['msg']}."
    if kind in _EXPECTED:
        return f"{shown} is not allowed", f"Give {_EXPECTED[kind].format(**context)}."
    return f"{shown} is not allowed", f"{detail['msg']}."
