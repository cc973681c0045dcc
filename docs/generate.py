"""Writes the pages and the JSON Schema that are made from the code. `make docs` runs it.

A test fails when a committed file differs from what this would write.
"""

import inspect
import json
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import wearsim
from wearsim.cli.main import app
from wearsim.scenarios.schema.study import StudySpec
from wearsim.scenarios.schema.types import models

ROOT = Path(__file__).parents[1]
MARK = "<!-- Below this line the page is written by `make docs`. -->\n"
Schema = dict[str, Any]


def _models_of(spec: type) -> str:
    return ", ".join(f"`{model}`" for model, table in models().items() if table is spec)


_WORDS = {"string": "text", "number": "number", "integer": "whole number", "boolean": "true or false"}
_DURATIONS = {"Exponential", "Lognormal", "Triangular"}
_SHARED = {  # what several tables have in common is told once: (title, a model that has it, keys)
    "TypeSpec": ("Every type", "RateType", ("failure_cost", "downtime_cost", "repair_hours", "modes")),
    "ActionSpec": ("Every action", "RateAction", ("name", "hours", "modes")),
}
_TITLES = {
    "StudySpec": "Top level",
    "TypeSpec": "Every type",
    "ActionSpec": "Every action",
    "ModeSpec": "A mode",
    **{
        spec.__name__.replace("Type", part): f"{_models_of(spec)} {part.lower()}s"
        for spec in models().values()
        for part in ("Type", "Action")
    },
    "NetworkSpec": "`[network]`",
    "CompensationSpec": "`[network.compensation]`",
    "GoalSpec": "`[goal]`",
    "Operations": "`[operations]`",
    "Shift": "`operations.shift`",
    "Spares": "`[operations.spares.TYPE]`",
    **{
        f"{rule.title()}Rule": f"`[policies.NAME]`: the `{rule}` rule"
        for rule in ("periodic", "age", "reading", "belief")
    },
    "ScenarioSpec": "`[scenarios.NAME]`",
    "Storms": "`[scenarios.NAME.storms]`",
    "Uncertainty": "`[uncertainty]`",
    "Correlation": "`[[uncertainty.correlations]]`",
    "ChoiceSpec": "`[choice]`",
}


def study_schema() -> Schema:
    """For editors. Any key of a type may come from `[defaults]`, so none is required of it."""
    schema = StudySpec.model_json_schema()
    definitions, any_type = schema["$defs"], schema["properties"]["types"]["additionalProperties"]
    for spec in set(models().values()):
        del definitions[spec.__name__]["required"]
    schema["properties"]["types"]["additionalProperties"] = {"anyOf": any_type["oneOf"]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema | {"title": "wearsim study"}


def study_tables() -> Iterator[str]:
    schema = StudySpec.model_json_schema()
    definitions = schema["$defs"] | {"StudySpec": schema}
    for name, (_, model, keys) in _SHARED.items():
        properties = definitions[model]["properties"]
        definitions[name] = {"properties": {key: properties[key] for key in keys}, "required": ["name"]}
    for name in dict.fromkeys([*_TITLES, *definitions]):
        table = definitions[name]
        told = next((keys for shared, (_, _, keys) in _SHARED.items() if name.endswith(shared[:-4])), ())
        yield f"### {_TITLES.get(name, name)}\n"
        if description := table.get("description"):
            yield " ".join(description.split()) + "\n"
        yield "| key | type | unit | default | meaning |\n| --- | --- | --- | --- | --- |"
        for key, field in table["properties"].items():
            if key not in told:
                default = "required" if key in table.get("required", ()) else _default(field.get("default"))
                cells = f"`{key}`", _kind(field), field.get("unit", ""), default, field["description"]
                yield f"| {' | '.join(cells)} |"
        yield ""


def _default(value: object) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return f"one, `{value[0]['name']}`"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value in (None, {}, [], "") else f"`{json.dumps(value, default=str)}`"


def _kind(field: Schema) -> str:
    options = [each for each in field.get("anyOf", field.get("oneOf", [])) if each.get("type") != "null"]
    if options:
        nested = [inner for each in options for inner in each.get("oneOf", [each])]
        if {each.get("$ref", "").rpartition("/")[2] for each in nested} == {"", *_DURATIONS}:
            return "duration"
        return " or ".join(dict.fromkeys(map(_kind, options)))
    if "enum" in field or "const" in field:
        return ", ".join(
            f"`{json.dumps(value, default=str)}`" for value in field.get("enum", [field.get("const")])
        )
    if field.get("type") == "array":
        inner = _kind(field.get("items") or field["prefixItems"][0]).split(" (")[0]
        return {"text": "list of names", "list of numbers": "matrix"}.get(inner, f"list of {inner}s")
    if field.get("format") == "date":
        return "date"
    signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    bounds = ", ".join(f"{sign} {field[name]:,g}" for name, sign in signs.items() if name in field)
    return _WORDS.get(field.get("type", ""), "table") + f" ({bounds})" * bool(bounds)


def commands(group: Any = None, path: str = "wearsim") -> Iterator[tuple[str, Any]]:
    """Every command with its full name."""
    for name, command in (group or typer.main.get_command(app)).commands.items():
        yield from (
            commands(command, f"{path} {name}")
            if hasattr(command, "commands")
            else [(f"{path} {name}", command)]
        )


def command_tables() -> Iterator[str]:
    for name, command in commands():
        yield f"### {name}\n\n{' '.join(command.help.split())}\n"
        yield "| argument | default | meaning |\n| --- | --- | --- |"
        for each in command.params:
            flags = [flag for flag in (*each.opts, *each.secondary_opts) if flag.startswith("-")]
            usage = " ".join(
                [*flags, *([each.metavar] if each.metavar else [] if flags else [each.name.upper()])]
            )
            default = (
                "required"
                if each.required
                else ""
                if each.default is False
                else _default(each.default).replace('"', "")
            )
            cells = (f"`{usage}`", default, each.help)
            yield "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"
        yield ""


def functions() -> dict[str, Any]:
    everything = {name: getattr(wearsim, name) for name in wearsim.__all__}
    return {name: each for name, each in everything.items() if inspect.isfunction(each)}


def signature_of(function: Any) -> str:
    """Without annotations."""
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(bare))


def attributes_of(kind: type) -> list[str]:
    """The public names that a class adds to those of every result."""
    fields = (name for base in kind.__mro__ for name in inspect.get_annotations(base))
    names = {*dir(kind), *fields} - set(dir(wearsim.Result))
    return sorted(name for name in names if not name.startswith("_"))


def function_sections() -> Iterator[str]:
    for name, function in functions().items():
        call = textwrap.fill(name + signature_of(function), 100, subsequent_indent="    ")
        yield f"### {name}\n\n```text\n{call}\n```\n\n{inspect.getdoc(function)}\n"
        returned = inspect.signature(function).return_annotation
        if issubclass(returned, wearsim.Result) and (names := attributes_of(returned)):
            yield f"Its result has {', '.join(f'`{each}`' for each in names)}.\n"


def generated() -> dict[Path, str]:
    files = {ROOT / "scenarios" / "schema" / "study.schema.json": json.dumps(study_schema(), indent=1) + "\n"}
    pages = {"study.md": study_tables(), "commands.md": command_tables(), "python.md": function_sections()}
    for name, lines in pages.items():
        path = ROOT / "docs" / name
        files[path] = path.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n" + "\n".join(lines)
    return files


if __name__ == "__main__":
    for target, content in generated().items():
        target.write_text(content, encoding="utf-8", newline="\n")
