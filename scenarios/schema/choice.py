"""`[choice]`: how a point of the front is chosen."""

from itertools import combinations
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from wearsim.scenarios.schema.fields import Name, NonNegative, Number, Share, Spec, key
from wearsim.support.errors import listing

MOST_CRITERIA = 15  # AHP's random index is tabulated no further

_RECIPROCALS = {f"1/{times}": 1 / times for times in range(1, 10)}


def _fraction(value: Any) -> Any:
    return _RECIPROCALS.get(value.replace(" ", ""), value) if isinstance(value, str) else value


def _on_saatys_scale(times: float) -> float:
    if not 0.11 <= times <= 9:
        raise ValueError(f'{times:g} is off the scale|Give a number from 1 to 9, or "1/2" to "1/9".')
    return times


def _some_weight(weights: dict[str, float]) -> dict[str, float]:
    if weights and not any(weights.values()):
        raise ValueError("nothing has a weight|Give at least one criterion a weight above 0.")
    return weights


def compared_criteria(comparisons: dict[str, dict[str, float]]) -> list[str]:
    """The criteria that the comparisons name, in order of appearance."""
    return list(dict.fromkeys(name for first, row in comparisons.items() for name in (first, *row)))


def _each_pair_once(comparisons: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
    names = compared_criteria(comparisons)
    if len(names) > MOST_CRITERIA:
        raise ValueError(f"{len(names)} criteria are compared|Compare at most {MOST_CRITERIA}.")
    given = {(first, second): times for first, row in comparisons.items() for second, times in row.items()}
    for (first, second), times in given.items():
        if abs(times * given.get((second, first), 1 / times) - 1) > 0.02:
            problem = f"{first} against {second} contradicts {second} against {first}"
            raise ValueError(f"{problem}|Give each pair of different criteria once.")
    pairs = combinations(names, 2)
    if missing := [f"{a} with {b}" for a, b in pairs if (a, b) not in given and (b, a) not in given]:
        raise ValueError(f"nothing compares {listing(missing)}|Compare every pair; 1 means equal.")
    return comparisons


Judgement = Annotated[Number, BeforeValidator(_fraction), AfterValidator(_on_saatys_scale)]


class ChoiceSpec(Spec):
    """A criterion is a metric, `cvar`, `spread`, `limit_risk` or `scenario:NAME`."""

    weights: Annotated[dict[str, NonNegative], AfterValidator(_some_weight)] = key(
        "By criterion: its weight.", {}
    )
    comparisons: Annotated[dict[str, dict[str, Judgement]], AfterValidator(_each_pair_once)] = key(
        "In place of `weights`, for AHP: `a = { b = 3 }` says that a matters 3 times as much as b.", {}
    )
    method: Literal["majority", "weighted-sum", "ahp", "topsis", "promethee", "electre"] = key(
        "The ranking that decides. `majority` is a vote of the other five.", "majority"
    )
    tie_break: Name = key("The criterion that settles ties and incomparable points.", "total_cost")
    cvar_level: Annotated[Number, Field(gt=0, lt=1)] = key(
        "`cvar` is the mean total cost of the replications beyond this quantile.", 0.95
    )
    shake: Annotated[Number, Field(gt=0, lt=1)] = key(
        "To test the winner, each weight is moved at random by up to this share.", 0.25
    )
    preference: Annotated[Number, Field(gt=0, le=1)] = key(
        "PROMETHEE: the lead, as a share of a criterion's range, that counts in full.", 0.5
    )
    concordance: Annotated[Number, Field(ge=0.5, le=1)] = key(
        "ELECTRE: the share of the weight that must favour a point for it to outrank another.", 0.6
    )
    discordance: Share = key("ELECTRE: a greater lag, as a share of a criterion's range, is a veto.", 0.4)

    @model_validator(mode="after")
    def _one_source_of_weights(self) -> Self:
        if self.weights and self.comparisons:
            raise ValueError("both weights and comparisons are given|Keep one of them.")
        return self
