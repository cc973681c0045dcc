"""A front in the folder of `pareto --out`: the names of its files, and reading it again."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wearsim.optimizers.fronts.objectives import Point
from wearsim.policies.course_matrix import matrix_csv
from wearsim.policies.lookup import find_policy
from wearsim.policies.policy import PLANNED, Policy
from wearsim.policies.policy_file import FORMAT, parse_policy
from wearsim.scenarios.study import Study
from wearsim.support import limits
from wearsim.support.errors import refusal
from wearsim.support.reading import read_text

RESULTS_FILE = "results.json"
_POINT_FILE = r"^plans/point-\d+\.(csv|json)$"


def reacts(policy: Policy) -> bool:
    return bool((policy.reaction_of != PLANNED).any())


def point_file(number: int, point: Point) -> str:
    """A plan table, or a policy file where some asset reacts to its readings."""
    return f"plans/point-{number}.{'json' if reacts(point.policy) else 'csv'}"


def matrix_file(study: Study, points: Iterable[Point]) -> dict[str, str | bytes]:
    """Nothing for plans that a matrix cannot hold."""
    matrix = matrix_csv(study, [point.policy for point in points])
    return {"matrix.csv": matrix} if matrix else {}


class SavedPoint(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    point: int
    expected: dict[str, float]
    plan: dict[str, object]
    file: Annotated[str, Field(pattern=_POINT_FILE)]

    def policy(self, study: Study, results: Path) -> Policy:
        if self.file.endswith(".json"):
            return find_policy(study, results.parent / self.file)
        name = f"point {self.point}"
        head = {"wearsim": "policy", "format": FORMAT, "name": name, "horizon": study.horizon}
        return parse_policy(study, json.dumps(head | {"plan": self.plan, "reactions": []}), results)


class SavedFront(BaseModel):
    """As much of `pareto`'s JSON as `choose` needs."""

    model_config = ConfigDict(defer_build=True)

    objectives: tuple[str, ...]
    points: list[SavedPoint]
    method: str = "exact"
    gap: float | None = None


def read_saved_front(results: Path) -> SavedFront:
    try:
        return SavedFront.model_validate_json(read_text(results, limits.TABLE_BYTES))
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"this is not a front that pareto saved ({first['msg'].lower()})"
        cure = "Give the folder of wearsim pareto --out, or a matrix of action numbers."
        raise refusal(results, ".".join(map(str, first["loc"])), problem, cure) from None
