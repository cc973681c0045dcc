"""The top of the study file."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from wearsim.scenarios.schema.choice import ChoiceSpec
from wearsim.scenarios.schema.fields import Name, NonNegative, Number, Spec, Whole, by_shape, key
from wearsim.scenarios.schema.goal import GoalSpec
from wearsim.scenarios.schema.operations import Operations
from wearsim.scenarios.schema.rules import AnyRule
from wearsim.scenarios.schema.scenarios import ScenarioSpec, Uncertainty
from wearsim.scenarios.schema.types import AnyType
from wearsim.support import limits

FORMAT = 1
PERIOD_HOURS = {"year": 8760.0, "quarter": 2190.0, "month": 730.0, "week": 168.0, "day": 24.0}

TableSource = Annotated[
    Annotated[Name, Tag("<value>")] | Annotated[list[dict[str, Any]], Tag("<list>")],
    by_shape("the name of a table file, or a list of rows"),
]


class NetworkSpec(Spec):
    """A radial network. Each table is a file, relative to the study, or a list of rows."""

    branches: TableSource = key("Columns `id`, `from`, `to` and `device`.")
    loads: TableSource = key("Columns `bus`, `customers` and `kw`.")
    ties: TableSource | None = key("Normally open links: columns `from` and `to`.", None)
    sources: tuple[Name, ...] = key("The buses that feed the network.", ("source",), min_length=1)
    switching_hours: NonNegative = key("The time to isolate a fault and restore the rest.", 1.0, unit="hours")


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
    columns: dict[str, Name] = key("By a header of your tables: the column that it stands for.", {})
    defaults: dict[str, Any] = key("Keys for every type whose model has them.", {})
    types: dict[str, AnyType] = key("The kinds of asset.", min_length=1, max_length=limits.TYPES)
    network: NetworkSpec | None = key("Who is interrupted by each failure.", None)
    goal: GoalSpec = key("What to minimise, and the limits.", {}, validate_default=True)
    operations: Operations = key("Crews, shifts and spares.", {}, validate_default=True)
    policies: dict[str, AnyRule] = key("Named rules to compare with.", {})
    scenarios: dict[str, ScenarioSpec] = key("Named changes to the study.", {})
    uncertainty: Uncertainty = key("Parameters that are not known exactly.", {}, validate_default=True)
    choice: ChoiceSpec = key("The criteria of `choose`.", {}, validate_default=True)
