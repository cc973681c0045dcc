"""`[goal]`: what to minimise, and within which limits."""

from typing import Annotated

from pydantic import Field, Tag

from wearsim.scenarios.schema.fields import Name, NonNegative, Number, Spec, by_shape, key

Objective = Annotated[
    Annotated[Name, Tag("<value>")] | Annotated[dict[str, Number], Tag("<table>")],
    by_shape("a metric's name, or a table of weights such as {preventive_cost = 2, fec = 1000}"),
]
PeriodLimit = Annotated[
    Annotated[Number, Tag("<value>")] | Annotated[tuple[Number, ...], Tag("<list>")],
    by_shape("a number, or a list with one number per period"),
]


class GoalSpec(Spec):
    """Limits are upper bounds on expected values; for `availability`, a lower bound."""

    minimize: Objective = key("A metric, or a table of weights on metrics.", "total_cost")
    period_weights: tuple[NonNegative, ...] | None = key(
        "Multiply each period's term of the objective.", None
    )
    limits: dict[str, Number] = key("By metric: a limit on its figure over the horizon.", {})
    period_limits: dict[str, PeriodLimit] = key("By metric: a limit on every period, or one for each.", {})
    confidence: Annotated[Number, Field(gt=0, lt=1)] | None = key(
        "Each limit must hold in this share of replications, not just on average.", None
    )
