"""`[types.NAME]`: the wear models, their failures and their actions."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    Tag,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import PydanticKnownError

from wearsim.scenarios.lives import LIVES
from wearsim.scenarios.schema.distributions import Hours
from wearsim.scenarios.schema.fields import (
    Flag,
    Matrix,
    Name,
    NonNegative,
    Number,
    Positive,
    Probabilities,
    Share,
    Spec,
    by_shape,
    distinct,
    key,
    sums_to_one,
)
from wearsim.support import limits
from wearsim.support.errors import suggest

_PER_STATE = by_shape("a number, or a list with one number per state")
CostByState = Annotated[
    Annotated[NonNegative, Tag("<value>")] | Annotated[tuple[NonNegative, ...], Tag("<list>")], _PER_STATE
]
IncomeOrCostByState = Annotated[
    Annotated[Number, Tag("<value>")] | Annotated[tuple[Number, ...], Tag("<list>")], _PER_STATE
]


class ModeSpec(Spec):
    """One severity of failure."""

    name: Name = key("What it is called.")
    share: Share = key("Its share of the failures. The shares sum to 1.")
    cost: NonNegative = key("Added to `failure_cost`.", 0.0, unit="money")
    repair_hours: Hours | None = key("Replaces the type's repair time.", None, unit="hours")
    temporary: Flag = key("A recloser can clear it, and then nothing needs repair.", False)


def _whole_set(modes: tuple[ModeSpec, ...]) -> tuple[ModeSpec, ...]:
    distinct(tuple(mode.name for mode in modes))
    sums_to_one(tuple(mode.share for mode in modes))
    return modes


Modes = Annotated[tuple[ModeSpec, ...], Field(max_length=limits.MODES), AfterValidator(_whole_set)]


class ActionSpec(Spec):
    """What every action has. A type's first action is what happens when nobody acts."""

    name: Name = key("What plans call it.")
    hours: Hours = key("The asset is down and a crew is busy.", 0.0, unit="hours")
    interrupts: Flag = key("The loads that would wait for its repair are out for those hours.", False)
    modes: Modes | None = key("Replace the type's modes while the action is in force.", None)


class _PricedAction(ActionSpec):
    cost: NonNegative = key("Multiplied by the asset's `size`.", 0.0, unit="money")


class AgeingAction(_PricedAction):
    """An action on an asset of an ageing model."""

    restore: Share = key("The share of the virtual age that it removes; 1 is a replacement.", 0.0)
    ageing: NonNegative = key("How fast the virtual age then grows, against the clock.", 1.0)


class RateAction(_PricedAction):
    """An action on a `rate` asset."""

    multiplier: NonNegative = key("The rate becomes the last period's times this.", 1.0)


class RiskAction(_PricedAction):
    """An action on a `risk` asset."""

    factor: NonNegative = key("Multiplies the probability of failure.", 1.0)
    no_failure_cost: Number = key("An operating cost of a period without failure.", 0.0, unit="money")


class MarkovAction(ActionSpec):
    """An action on a `markov` asset."""

    cost: CostByState = key("One number, or one per state; multiplied by `size`.", 0.0, unit="money")
    operating_cost: IncomeOrCostByState = key(
        "One number, or one per state; income is negative.", 0.0, unit="money"
    )
    transition: Matrix | None = key("Replaces the type's for this period.", None)
    observation: Matrix | None = key("Replaces the type's for the next reading.", None)
    factor: NonNegative = key("Multiplies the probability of failure.", 1.0)


def _named_apart(actions: tuple[ActionSpec, ...]) -> tuple[ActionSpec, ...]:
    distinct(tuple(action.name for action in actions))
    if not actions:
        raise ValueError("the list is empty|Leave the key out, or list at least one action.")
    return actions


_FEW, _APART = Field(max_length=limits.ACTIONS), AfterValidator(_named_apart)


def _actions_key() -> Any:
    description = "What can be done. The first is what happens when nobody acts."
    return key(description, [{"name": "none"}], validate_default=True)


class TypeSpec(Spec):
    """What every type has."""

    row_keys: ClassVar[tuple[str, ...]] = ()  # its model's own keys that an asset's row may override

    failure_cost: NonNegative = key("The cost of a failure.", 0.0, unit="money")
    downtime_cost: NonNegative = key("The cost of an hour down after a failure.", 0.0, unit="money/hour")
    repair_hours: Hours = key("How long a repair takes.", 0.0, unit="hours")
    modes: Modes | None = key("Splits failures by severity.", None)


class _PlannedType(TypeSpec):
    decide: Literal["each_period", "once"] = key(
        "Pick an action in each period, or one for the whole horizon.", "each_period"
    )


def _list_the_lives(schema: dict[str, Any]) -> None:
    schema["enum"] = [*LIVES]


class AgeingType(_PlannedType):
    """Wear with age: the cumulative hazard at virtual age v is the model's function of v / scale."""

    row_keys = ("age", "scale", "shape")

    model: str = Field(description="The wear model.", json_schema_extra=_list_the_lives)
    scale: Positive | None = key(
        "As in SciPy; for `weibull`, the characteristic life. Needed here or in each row.",
        None,
        unit="periods",
    )
    shape: Positive | None = key(
        "As in SciPy; above 1, `weibull` wears out. Needed here or in each row.", None
    )
    age: NonNegative = key("The virtual age at the start.", 0.0, unit="periods")
    unit: Name | None = key("If it ages by use: what `scale` and `age` are in, such as km or cycles.", None)
    usage: Positive | None = key("With `unit`: how many it runs in a period. Here or in each row.", None)
    decide: Literal["each_period", "once", "by_age"] = key(  # type: ignore[assignment]
        "Plan an action for each period, one for the whole horizon, or pick each after seeing the age.",
        "each_period",
    )
    after_failure: Literal["minimal", "renew", "retire"] = key(
        "As bad as old, as good as new, or only the first failure counts.", "minimal"
    )
    actions: Annotated[tuple[AgeingAction, ...], _FEW, _APART] = _actions_key()

    @model_validator(mode="after")
    def _usage_has_a_unit(self) -> Self:
        if self.usage is not None and self.unit is None:
            raise ValueError('it has a usage but no unit|Add what scale and age are in, such as unit = "km".')
        return self


class RateType(_PlannedType):
    """Poisson failures at a rate that each period's action multiplies."""

    row_keys = ("rate",)

    model: Literal["rate"] = key("The wear model.")
    rate: NonNegative | None = key(
        "Failures for each unit of `size`. Needed here or in each row.", None, unit="1/period"
    )
    actions: Annotated[tuple[RateAction, ...], _FEW, _APART] = _actions_key()


class RiskType(_PlannedType):
    """At most one failure in a period, with a given probability."""

    row_keys = ("probability",)

    model: Literal["risk"] = key("The wear model.")
    probability: Share | None = key("Of a failure in one period. Needed here or in each row.", None)
    actions: Annotated[tuple[RiskAction, ...], _FEW, _APART] = _actions_key()


class MarkovType(TypeSpec):
    """Hidden wear states, seen through noisy readings."""

    model: Literal["markov"] = key("The wear model.")
    states: Annotated[tuple[Name, ...], Field(max_length=limits.STATES), AfterValidator(distinct)] = key(
        "The hidden states, best first."
    )
    readings: Annotated[tuple[Name, ...], Field(max_length=limits.READINGS), AfterValidator(distinct)] = key(
        "What an inspection can show."
    )
    initial: Probabilities = key("The chance of each state in period 1.")
    transition: Matrix = key("Row: this period's state. Column: the next period's.")
    observation: Matrix = key("Row: the state. Column: the reading.")
    probability: tuple[Share, ...] | None = key("Of a failure in one period, for each state.", None)
    down: tuple[Name, ...] = key("States in which the asset is down for the whole period.", ())
    after_failure: Literal["minimal", "renew"] = key(
        "The next state follows the transition, or is the first state.", "minimal"
    )
    decide: Literal["each_period"] = key("A `markov` type always decides each period.", "each_period")
    actions: Annotated[tuple[MarkovAction, ...], _FEW, _APART] = _actions_key()

    @model_validator(mode="after")
    def _sized_by_the_states(self) -> Self:
        for name in set(self.down) - set(self.states):
            raise ValueError(f"down names '{name}', which is no state|{suggest(name, self.states)}")
        if wrong := list(self._wrong_sizes()):
            raise ValueError(
                f"{'; '.join(wrong)}|Give a value or a row for each of the {len(self.states)} states, "
                f"and in observation a column for each of the {len(self.readings)} readings."
            )
        return self

    def _wrong_sizes(self) -> Iterator[str]:
        states, widths = len(self.states), {"transition": len(self.states), "observation": len(self.readings)}
        owners: dict[str, Spec] = {"": self, **{f"actions.{action.name}.": action for action in self.actions}}
        for prefix, owner in owners.items():
            for name in ("initial", "probability", "cost", "operating_cost", *widths):
                value = getattr(owner, name, None)
                if not isinstance(value, tuple):
                    continue
                if len(value) != states:
                    yield f"{prefix}{name} has {len(value)} {'rows' if name in widths else 'values'}"
                elif name in widths and any(len(row) != widths[name] for row in value):
                    yield f"a row of {prefix}{name} does not have {widths[name]} values"


def models() -> dict[str, type[TypeSpec]]:
    """By the name of a model: the table that describes a type of it. It follows `LIVES`."""
    return {**dict.fromkeys(LIVES, AgeingType), "rate": RateType, "risk": RiskType, "markov": MarkovType}


def _check_type(table: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    """What pydantic does for a union with the discriminator `model`, but with the names in `models()`."""
    if not isinstance(table, dict):
        return handler(table)
    context = {"discriminator": "'model'"}
    if "model" not in table:
        raise PydanticKnownError("union_tag_not_found", context)
    if (model := str(table["model"])) not in models():
        known = ", ".join(map(repr, models()))
        raise PydanticKnownError("union_tag_invalid", context | {"tag": model, "expected_tags": known})
    return _tagged(models()[model]).validate_python({model: table})[model]


@cache
def _tagged(spec: type[TypeSpec]) -> TypeAdapter[dict[str, TypeSpec]]:
    """Puts the model's name into the place of each error, as such a union does."""
    return TypeAdapter(dict[str, spec])  # type: ignore[valid-type]


AnyType = Annotated[
    Annotated[AgeingType, Tag("AgeingType")]
    | Annotated[RateType, Tag("RateType")]
    | Annotated[RiskType, Tag("RiskType")]
    | Annotated[MarkovType, Tag("MarkovType")],
    Discriminator(lambda spec: type(spec).__name__, custom_error_type="model_attributes_type"),
    WrapValidator(_check_type),
]
