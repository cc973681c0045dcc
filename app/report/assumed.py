"""The values that a study only assumes, which head every report on it."""

from typing import TYPE_CHECKING, Any

from wearsim.report import wording
from wearsim.report.blocks import Block, Field, Table, Text
from wearsim.report.objective import objective_noun

if TYPE_CHECKING:
    from wearsim.analysis.assumptions import Assumption, Assumptions

_LONGEST_VALUE = 30


def assumed_data(found: "Assumptions") -> dict[str, Any]:
    return {"assumed": {"values": [each._asdict() for each in found.ranked], "method": _method(found)}}


def assumed_blocks(found: "Assumptions") -> list[Block]:
    rows, study = found.ranked, found.study
    effects = [_effect(found, each) for each in rows]
    fields = [
        Field("path", "Key", [each.path for each in rows]),
        Field("value", "Value", [_value(each.values) for each in rows]),
        Field("effect", "Moves the result by", [each.effect for each in rows], shown=effects),
        Field("figure", "", [each.figure for each in rows]),
        Field("why", "Why", [each.why for each in rows]),
    ]
    caution = (
        f"This rests on {wording.count(len(rows), 'assumed value')}. To confirm one, check it in "
        f"{study.origin.inputs[0].name if study.origin.inputs else 'the study'}, "
        "and delete its line under [assumed]."
    )
    table = Table("assumed", "Assumed, the weightiest first", fields)
    return [Text(caution, "warning"), table, Text(_method(found))]


def _method(found: "Assumptions") -> str:
    if all(each.effect is None for each in found.ranked):
        return "The closed forms of one policy cannot show what these change."
    figure = "equivalent yearly cost" if found.is_yearly else objective_noun(found.study).removeprefix("the ")
    sample = f", for a sample of {found.assets:,} assets" * (found.assets < len(found.study.assets))
    unmeasured = f" There was no time for {found.out_of_time:,} of them." if found.out_of_time else ""
    return (
        f"Each number alone was moved by {wording.ratio(found.swing)}, and the "
        f"{figure} of the policy '{found.policy}' calculated again{sample}."
        f"{unmeasured} A guess may be further out than that."
    )


def _effect(found: "Assumptions", assumption: "Assumption") -> str:
    if assumption.effect is None:
        return "not measured"
    figure = assumption.figure or ""
    limited = f" ({wording.noun(figure)})" if figure in found.study.metrics else ""
    return ("under 0.1%" if assumption.effect < 1e-3 else wording.ratio(assumption.effect)) + limited


def _value(values: list[Any]) -> str:
    if not values:
        return "by row"
    if all(type(value) in (int, float) for value in values):
        return wording.extent((min(values), max(values)), wording.number)
    if any(isinstance(value, dict | list) for value in values):
        return "several"
    text = ", ".join(dict.fromkeys(map(str, values)))
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."
