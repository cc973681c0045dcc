"""A document as TOML that a person would write: with comments, and a matrix row to a line."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

WIDTH = 100
_Path = tuple[str, ...]


def toml_text(document: Mapping[str, Any], comments: Mapping[str, str] | None = None) -> str:
    """`comments` goes by dotted path, in which an entry of a list goes by its name; "" heads the text."""
    comments = comments or {}
    heading = [*toml_comment(comments[""]), ""] if comments.get("") else []
    return "\n".join([*heading, *_body(document, (), (), comments)]).replace("\n\n\n", "\n\n").strip() + "\n"


def _body(table: Mapping[str, Any], keys: _Path, path: _Path, comments: Mapping[str, str]) -> Iterator[str]:
    """`keys` leads to the table in TOML's headers, and `path` in the comments."""
    entries = {name: value.tolist() if hasattr(value, "tolist") else value for name, value in table.items()}
    sections = {name: value for name, value in entries.items() if _is_section(value)}
    for name, value in entries.items():
        if name not in sections:
            yield from _commented(
                f"{toml_key(name)} = {_one_entry_a_line(value)}", comments.get(".".join((*path, name)))
            )
    for name, value in sections.items():
        header, inner = ".".join(map(toml_key, (*keys, name))), (*path, name)
        remark = toml_comment(comments.get(".".join(inner), ""))
        if isinstance(value, Mapping):
            only_sections = value and all(map(_is_section, value.values()))
            yield from ["", *remark] if only_sections else ["", *remark, f"[{header}]"]
            yield from _body(value, (*keys, name), inner, comments)
            continue
        yield from ["", *remark]
        for entry in value:
            named = (*inner, str(entry.get("name")))
            yield from ["", *toml_comment(comments.get(".".join(named), "")), f"[[{header}]]"]
            yield from _body(entry, (*keys, name), named, comments)


def _is_section(value: Any) -> bool:
    """A table gets a header, unless it is a distribution. A list of tables does if one overfills a line."""
    if isinstance(value, Mapping):
        return "distribution" not in value or isinstance(value["distribution"], Mapping)
    is_tables = isinstance(value, list | tuple) and all(isinstance(entry, Mapping) for entry in value)
    return is_tables and any(len(toml_value(entry)) > WIDTH - 3 or _has_matrix(entry) for entry in value)


def _has_matrix(table: Mapping[str, Any]) -> bool:
    return any("[[" in toml_value(value) for value in table.values())


def _one_entry_a_line(value: Any) -> str:
    """A list of lists or of tables has an entry to a line."""
    if isinstance(value, list | tuple) and len(value) > 1 and toml_value(value[0])[0] in "[{":
        return "[\n" + "".join(f"  {toml_value(entry)},\n" for entry in value) + "]"
    return toml_value(value)


def toml_value(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(name)} = {toml_value(entry)}" for name, entry in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")


def toml_key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _commented(line: str, remark: str | None) -> list[str]:
    if remark and len(line) + len(remark) + 4 <= WIDTH and "\n" not in line + remark:
        return [f"{line}  {toml_comment(remark)[0]}"]
    return [*toml_comment(remark or ""), line]


def toml_comment(text: str) -> list[str]:
    """Names from a user's file end up here, and TOML allows no control character in a comment."""
    lines = []
    for paragraph in text.splitlines():
        printable = "".join(letter if letter.isprintable() else " " for letter in paragraph)
        indent = "  " if paragraph.startswith("- ") else ""
        lines += textwrap.wrap(printable, WIDTH - 2, subsequent_indent=indent, break_on_hyphens=False) or [""]
    return [f"# {line}".rstrip() for line in lines]
