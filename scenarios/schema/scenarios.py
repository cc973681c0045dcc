"""`[scenarios.NAME]` and `[uncertainty]`: the ways in which things may differ from the study."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from wearsim.scenarios.schema.distributions import Distribution
from wearsim.scenarios.schema.fields import Name, NonNegative, Number, Positive, Spec, key
from wearsim.support.arrays import Floats
from wearsim.support.errors import suggest

MOST_UNCERTAIN = 200


def _quoted(name: str) -> str:
    return f'"{name}"' if "." in name else name


def _flat(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value and "distribution" not in value:
        for inner, entry in value.items():
            yield from _flat(f"{name}.{_quoted(str(inner))}", entry)
    else:
        yield name, value


def _by_path(table: Any) -> Any:
    """Undo TOML's reading of an unquoted dotted path as nested tables. A quoted path keeps its value."""
    if not isinstance(table, dict):
        return table
    paths: dict[str, Any] = {}
    for name, value in table.items():
        paths.update([(name, value)] if "." in str(name) else _flat(name, value))
    return paths


ByPath = BeforeValidator(_by_path)


class Storms(Spec):
    """A cause common to all assets. Storms arrive as a Poisson process."""

    per_period: Annotated[NonNegative, Field(le=1000)] = key("How many, on average.", unit="1/period")
    hours: Positive = key("How long each lasts.", unit="hours")
    factor: NonNegative = key("Multiplies every hazard while it lasts.")


class ScenarioSpec(Spec):
    """A scenario changes what happens, not what the policy believes about it."""

    scale: Annotated[dict[str, NonNegative], ByPath] = key(
        "By dotted path: a factor on the value, asset rows included. `*` matches any name.", {}
    )
    set: Annotated[dict[str, Any], ByPath] = key("By dotted path: a new value, as with `--set`.", {})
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

    @model_validator(mode="after")
    def _correlates_its_own(self) -> Self:
        paths, seen = [*self.set, *self.scale], []
        for path in self.set.keys() & self.scale.keys():
            raise ValueError(f"'{path}' is under both set and scale|Keep one of them.")
        if len(paths) > MOST_UNCERTAIN:
            raise ValueError(
                f"{len(paths):,} parameters are uncertain|Keep to {MOST_UNCERTAIN}; * joins many."
            )
        for pair in (sorted(each.between) for each in self.correlations):
            for path in (path for path in pair if path not in paths):
                raise ValueError(f"'{path}' is correlated but has no distribution|{suggest(path, paths)}")
            if pair[0] == pair[1] or pair in seen:
                raise ValueError(
                    f"'{pair[0]}' and '{pair[1]}' are no new pair|List two paths, and only once."
                )
            seen.append(pair)
        if self.correlations and np.linalg.eigvalsh(self.correlation_matrix())[0] < 1e-12:
            raise ValueError("the correlations contradict each other|Weaken some, or give the missing pairs.")
        return self

    def correlation_matrix(self) -> Floats:
        """Over the paths of `set`, and then those of `scale`."""
        paths = [*self.set, *self.scale]
        matrix = np.eye(len(paths))
        for each in self.correlations:
            row, column = map(paths.index, each.between)
            matrix[row, column] = matrix[column, row] = each.value
        return matrix
