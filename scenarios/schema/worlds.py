"""`[scenarios.NAME]` and `[uncertainty]`: the ways in which the world may differ from the study."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from wearsim.scenarios.schema.distributions import Distribution
from wearsim.scenarios.schema.fields import Name, NonNegative, Number, Positive, Spec, key


def _dotted(table: Any, prefix: str = "") -> Any:
    """Undo TOML's reading of an unquoted dotted path as nested tables."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for name, value in table.items():
        nested = isinstance(value, dict) and value and "distribution" not in value
        flat.update(_dotted(value, f"{prefix}{name}.") if nested else {f"{prefix}{name}": value})
    return flat


ByPath = BeforeValidator(lambda table: _dotted(table))


class Storms(Spec):
    """A cause common to all assets. Storms arrive as a Poisson process."""

    per_period: Annotated[NonNegative, Field(le=1000)] = key("How many, on average.", unit="1/period")
    hours: Positive = key("How long each lasts.", unit="hours")
    factor: NonNegative = key("Multiplies every hazard while it lasts.")


class ScenarioSpec(Spec):
    """A scenario changes the world, not what the policy believes about it."""

    scale: Annotated[dict[str, NonNegative], ByPath] = key(
        "By dotted path: a factor on the value, asset rows included. `*` matches any name.", {}
    )
    set: dict[str, Any] = key("By dotted path: a new value, as with `--set`.", {})
    storms: Storms | None = key("Storms in this scenario.", None)


class Correlation(Spec):
    """Two uncertain parameters that move together, as a fitted scale and shape do."""

    between: tuple[Name, Name] = key("Their two paths.")
    value: Annotated[Number, Field(gt=-1, lt=1)] = key("The correlation of their normal scores.")


class Uncertainty(Spec):
    """Parameters that are not known exactly, for `stress`."""

    set: Annotated[dict[str, Distribution], ByPath] = key(
        "By dotted path: the distribution of the value.", {}
    )
    scale: Annotated[dict[str, Distribution], ByPath] = key(
        "By dotted path: the distribution of a factor on the value, asset rows included.", {}
    )
    correlations: tuple[Correlation, ...] = key("Pairs that are not independent.", ())
