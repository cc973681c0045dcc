"""The top of the study file, with `[goal]`."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from wearsim.scenarios.schema.choice import ChoiceSpec
from wearsim.scenarios.schema.fields import Name, NonNegative, Number, Spec, TableSource, Whole, by_shape, key
from wearsim.scenarios.schema.network import NetworkSpec
from wearsim.scenarios.schema.operations import Operations
from wearsim.scenarios.schema.rules import AnyRule
from wearsim.scenarios.schema.scenarios import ByPath, ScenarioSpec, Uncertainty
from wearsim.scenarios.schema.types import AnyType
from wearsim.support import limits

FORMAT = 1
PERIOD_HOURS = {"year": 8760.0, "quarter": 2190.0, "month": 730.0, "week": 168.0, "day": 24.0}

Objective = Annotated[
    Annotated[Name, Tag("<value>")] | Annotated[dict[str, Number], Tag("<table>")],
    by_shape("a metric's name, or a table of weights such as {preventive_cost = 2, fec = 1000}"),
]
PeriodLimit = Annotated[
    Annotated[Number, Tag("<value>")] | Annotated[tuple[Number, ...], Tag("<list>")],
    by_shape("a number, or a list with one number per period"),
]


class GoalSpec(Spec):
    """Limits are upper bounds on expected values; for an availability, a lower bound."""

    minimize: Objective = key("A metric, or a table of weights on metrics.", "total_cost")
    period_weights: tuple[NonNegative, ...] | None = key(
        "Multiply each period's term of the objective.", None
    )
    limits: dict[str, Number] = key("By metric: a limit on its figure over the horizon.", {})
    period_limits: dict[str, PeriodLimit] = key("By metric: a limit on every period, or one for each.", {})
    area_limits: dict[str, dict[str, PeriodLimit]] = key(
        "By `fec` or `dec`, and then by area: a limit on every period, or one for each.", {}
    )
    confidence: Annotated[Number, Field(gt=0, lt=1)] | None = key(
        "Each limit must hold in this share of replications, not just on average.", None
    )


class StudySpec(Spec):
    """A study: the assets, how they wear, and the goal."""

    format: Literal[1] = key("The version of this file format.", 1)
    name: Annotated[str, Field(strict=True)] = key("The title of reports. The folder's name if left out.", "")
    currency: Annotated[str, Field(strict=True)] = key("A label for money.", "")
    horizon: Annotated[Whole, Field(ge=1, le=limits.HORIZON)] = key("How far to plan.", unit="periods")
    period: Literal["year", "quarter", "month", "week", "day"] = key(
        "8760, 2190, 730, 168 or 24 hours. Ages, scales and rates are in periods.", "year"
    )
    discount_rate: Annotated[Number, Field(gt=-1)] = key(
        "A cost in period t counts (1 + rate) ^ -(t - 1).", 0.0, unit="1/period"
    )
    start_date: date | None = key("When period 1 begins; turns installation dates into ages.", None)
    assets: TableSource = key("A table file, relative to the study, or a list of rows.")
    groups: TableSource | None = key(
        "Likewise, with the columns `id`, `parent`, `needed`, `downtime_cost` and `setup_cost`.", None
    )
    columns: dict[str, Name] = key("By a header of your tables: the column that it stands for.", {})
    defaults: dict[str, Any] = key("Keys for every type whose model has them.", {})
    types: dict[str, AnyType] = key("The kinds of asset.", min_length=1, max_length=limits.TYPES)
    network: NetworkSpec | None = key("Who is interrupted by each failure.", None)
    goal: GoalSpec = key("What to minimise, and the limits.", {}, validate_default=True)
    operations: Operations = key("Crews, shifts and spares.", {}, validate_default=True)
    policies: dict[str, AnyRule] = key("Named rules to compare with.", {})
    scenarios: dict[str, ScenarioSpec] = key("Named changes to the study.", {})
    uncertainty: Uncertainty = key("Parameters that are not known exactly.", {}, validate_default=True)
    assumed: Annotated[dict[str, Name], ByPath] = key(
        "By dotted path: why its value is only assumed. Every report lists it until its line is deleted.", {}
    )
    choice: ChoiceSpec = key("The criteria of `choose`.", {}, validate_default=True)
