"""The building blocks of the schema: checked numbers, names and the base of every table."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Discriminator, Field, Tag, model_validator

from wearsim.support import limits

PROBABILITY_SLACK = 1e-4


def _moderate(value: float) -> float:
    if abs(value) > limits.MAGNITUDE:
        raise ValueError(f"{value:g} is too large|Keep numbers within {limits.MAGNITUDE:g}.")
    return value


_FINITE = Field(strict=True, allow_inf_nan=False)
Number = Annotated[float, _FINITE, AfterValidator(_moderate)]
NonNegative = Annotated[float, _FINITE, Field(ge=0), AfterValidator(_moderate)]
Positive = Annotated[float, _FINITE, Field(gt=0), AfterValidator(_moderate)]
Share = Annotated[float, _FINITE, Field(ge=0, le=1)]
Whole = Annotated[int, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(strict=True, min_length=1)]


def sums_to_one(row: tuple[float, ...]) -> tuple[float, ...]:
    """Refuse a row of probabilities that is not within the slack of summing to one."""
    if abs(sum(row) - 1) > PROBABILITY_SLACK * (1 + 1e-9):
        raise ValueError(f"the probabilities sum to {sum(row):.6g}|Make them sum to 1.")
    return row


def distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    """Refuse a list that holds a name twice."""
    if repeated := [name for index, name in enumerate(names) if name in names[:index]]:
        raise ValueError(f"'{repeated[0]}' appears twice|Give each its own name.")
    return names


Probabilities = Annotated[tuple[Annotated[float, _FINITE, Field(ge=0)], ...], AfterValidator(sums_to_one)]
Matrix = tuple[Probabilities, ...]


def _shape_of(value: object) -> str:
    if isinstance(value, dict | BaseModel):
        return "<table>"
    return "<list>" if isinstance(value, list | tuple) else "<value>"


def by_shape(expected: str) -> Discriminator:
    """Tell the members of a union apart by their tags: <value>, <list> or <table>."""
    return Discriminator(_shape_of, custom_error_type="shape", custom_error_message=expected)


TableSource = Annotated[
    Annotated[Name, Tag("<value>")] | Annotated[list[dict[str, Any]], Tag("<list>")],
    by_shape("the name of a table file, or a list of rows"),
]


def key(description: str, default: Any = ..., *, unit: str = "", **checks: Any) -> Any:
    """Declare a key once; the manual's reference and the JSON Schema are made from this."""
    extra: dict[str, Any] | None = {"unit": unit} if unit else None
    return Field(default, description=description, json_schema_extra=extra, **checks)


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for the value of an unknown key, so that the error can name the known ones."""

    known: tuple[str, ...]


class Spec(BaseModel):
    """A table of the study file. A validator's ValueError reads 'problem|cure'."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @classmethod
    def known_keys(cls) -> tuple[str, ...]:
        return tuple(field.alias or name for name, field in cls.model_fields.items())

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        known = cls.known_keys()
        return {name: value if name in known else UnknownKey(known) for name, value in table.items()}
