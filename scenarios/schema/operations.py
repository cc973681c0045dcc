"""`[operations]`: crews, shifts and spare parts."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from wearsim.scenarios.schema.distributions import Hours
from wearsim.scenarios.schema.fields import Flag, NonNegative, Number, Share, Spec, Whole, key
from wearsim.support import limits

HourOfDay = Annotated[Number, Field(ge=0, le=24)]


def _somebody(crews: int) -> int:
    if crews < 1:
        raise ValueError(
            "with no crews nothing is ever repaired|Give at least 1, or leave it out for no limit."
        )
    return crews


class Shift(Spec):
    """When crews are on duty. The horizon begins on a Monday at 00:00."""

    days: Annotated[Whole, Field(ge=1, le=7)] = key("Working days in a week, from Monday.", 5)
    start: HourOfDay = key("When the shift begins.", 8.0, unit="hour of day", alias="from")
    end: HourOfDay = key(
        "When it ends; before `from` means the next day.", 17.0, unit="hour of day", alias="to"
    )

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.start == self.end or self.start - self.end == 24:
            raise ValueError("the shift has no length|Make from and to differ; all day is 0 to 24.")
        return self


class Spares(Spec):
    """A store for one type. A failure uses one spare, which is reordered at once."""

    stock: Annotated[Whole, Field(ge=0, le=10**9)] = key("Spares on the shelf at the start.")
    lead_hours: Hours = key("From an order to its delivery.", 0.0, unit="hours")
    holding_cost: NonNegative = key("For each unit of `stock` and period.", 0.0, unit="money")


class Operations(Spec):
    """The means of doing the work. The closed forms take only their prices, as an operating cost."""

    crews: Annotated[Whole, Field(le=limits.CREWS), AfterValidator(_somebody)] | None = key(
        "How many jobs can run at once. Unlimited if left out.", None
    )
    crew_cost: NonNegative = key("For each crew and period.", 0.0, unit="money")
    shift: Shift | None = key("When planned work is done. Always, if left out.", None)
    callout: Flag = key("Repairs are made at any hour; false keeps them to the shift.", True)
    spares: dict[str, Spares] = key("By type: its store of spares.", {})
    skipped_work: Share = key("The share of planned work that is never carried out.", 0.0)

    @property
    def couples_assets(self) -> bool:
        """Whether work can have to wait."""
        return self.crews is not None or self.shift is not None or bool(self.spares)

    @property
    def fixed_cost(self) -> float:
        """What the crews and the stock cost in a period."""
        holding = sum(each.stock * each.holding_cost for each in self.spares.values())
        return (self.crews or 0) * self.crew_cost + holding

    @property
    def may_miss_work(self) -> bool:
        return self.couples_assets or self.skipped_work > 0
