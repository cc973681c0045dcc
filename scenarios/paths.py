"""Dotted paths into a study document, as `--set` and scenarios use them."""

import copy
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from wearsim.scenarios.schema.checking import Document
from wearsim.support.errors import refusal, suggest

Settings = Mapping[str, Any] | Iterable[str]

_PART = r"""\s*(?:"([^"]*)"|'([^']*)'|([^."'=]+))\s*"""
_PATH = re.compile(rf"{_PART}(?:\.{_PART})*")


def split_path(path: str, where: str) -> list[str]:
    """The names along a path. A name that holds a dot goes in quotes."""
    if not _PATH.fullmatch(path):
        raise refusal(where, path, "this is not a dotted path", "Write it like goal.limits.preventive_cost.")
    return ["".join(quoted_or_bare).strip() for quoted_or_bare in re.findall(_PART, path)]


def join_path(*names: str) -> str:
    """The path that `split_path` turns back into these names."""
    quoted = (f"'{name}'" if '"' in name else f'"{name}"' for name in names)
    return ".".join(
        q if re.search(r"""[."'=]""", name) else name for name, q in zip(names, quoted, strict=True)
    )


def fits_a_path(name: str) -> bool:
    return name != "*" and not {'"', "'"} <= set(name)


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split KEY=VALUE. A bare word counts as text, because shells strip quotes."""
    path = found[0] if (found := _PATH.match(setting)) else ""
    equals, text = setting[len(path) : len(path) + 1], setting[len(path) + 1 :]
    if equals != "=" or not text.strip():
        raise refusal(
            "--set", setting, "this is not a key and a value", "Write KEY=VALUE, such as horizon=5."
        )
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        if re.search(r"""[\[\]{}"'=,\n]""", text):
            cure = 'Write a TOML value, such as 5, "text", [1, 2] or {a = 1}.'
            raise refusal("--set", path, f"cannot read the value {text[:60]}", cure) from None
        value = text.strip()
    return path, value


def with_settings(document: Document, settings: Settings, where: str = "--set") -> Document:
    """A copy of the document with the value at each path replaced whole."""
    if isinstance(settings, str):
        settings = [settings]
    pairs = list(settings.items() if isinstance(settings, Mapping) else map(parse_setting, settings))
    document = dict(document)
    for path, value in pairs:
        names = split_path(path, where)
        if names[0] in document and len(names) > 1:
            document[names[0]] = copy.deepcopy(document[names[0]])
        slots = list(_slots(document, names, path, where))
        if not slots:
            raise refusal(where, path, "the path matches nothing", "Check its names against the study.")
        for parent, last in slots:
            parent[last] = copy.deepcopy(value)
    return document


def children(node: Any, name: str) -> list[Any]:
    """The keys or indices of `node` that a name picks. List entries go by name, id or index from 0."""
    if isinstance(node, dict):
        return list(node) if name == "*" else [name] * (name in node)
    if not isinstance(node, list):
        return []
    named = [index for index, entry in enumerate(node) if name in ("*", _name_of(entry))]
    return named or ([int(name)] if name.isdecimal() and int(name) < len(node) else [])


def _name_of(entry: Any) -> str:
    return str(entry.get("name", entry.get("id", ""))) if isinstance(entry, dict) else ""


def _slots(node: Any, names: list[str], path: str, where: str) -> Iterator[tuple[Any, Any]]:
    name, *rest = names
    picked = children(node, name)
    if isinstance(node, dict) and name != "*" and not picked:
        node[name], picked = {}, [name]
    if not picked and "*" not in path:
        if isinstance(node, list):
            known = [_name_of(entry) or str(index) for index, entry in enumerate(node)]
            raise refusal(where, path, f"the list has no entry '{name}'", suggest(name, known))
        raise refusal(where, path, f"what stands before '{name}' is not a table", "Set that value whole.")
    for child in picked:
        yield from _slots(node[child], rest, path, where) if rest else [(node, child)]
