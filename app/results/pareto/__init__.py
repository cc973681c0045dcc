"""`pareto`, as a result."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from wearsim.analysis.tradeoffs.front import ParetoFront, misses, row_statuses
from wearsim.optimizers.fronts.objectives import Point
from wearsim.policies.plan_table import plan_csv
from wearsim.policies.policy import PLANNED, Policy, named_plan
from wearsim.policies.policy_file import policy_json
from wearsim.report import wording
from wearsim.report.blocks import Section
from wearsim.results.pareto.saved import matrix_file, point_file, reacts
from wearsim.results.pareto.sections import cautions, front_sections
from wearsim.results.result import Result
from wearsim.scenarios.study import Study


class Front(Result):
    """Policies of which none is better than another in every objective."""

    _front: ParetoFront

    @property
    def title(self) -> str:
        first, *others = map(wording.noun, self.objectives)
        return f"{self._front.study.name}: {first} against {' and '.join(others)}"

    @property
    def ok(self) -> bool:
        return bool(self.points)

    @property
    def objectives(self) -> tuple[str, ...]:
        return self._front.request.objectives

    @property
    def points(self) -> tuple[Point, ...]:
        """Each has `expected` and `policy`. The first is the best in the first objective."""
        return tuple(self._front.points)

    @property
    def hypervolume(self) -> float | None:
        """The share of the box from utopia to nadir that the points dominate."""
        return self._front.hypervolume()

    @property
    def utopia(self) -> dict[str, float] | None:
        """Each objective's best value within the study's limits; None if no policy meets them."""
        box = self._front.box
        return box.objectives.metrics(box.utopia) if box else None

    @property
    def nadir(self) -> dict[str, float] | None:
        """Each objective's worst value at the ends of the front."""
        box = self._front.box
        return box.objectives.metrics(box.nadir) if box else None

    def _data(self) -> dict[str, Any]:
        front = self._front
        return {
            "objectives": self.objectives,
            "method": front.method,
            "solver": None if front.method in ("exact", "score") else front.request.solver,
            "feasible": self.ok,
            "hypervolume": self.hypervolume,
            "utopia": self.utopia,
            "nadir": self.nadir,
            "whole_front": front.whole and front.whole._asdict(),
            "gap": front.gap,
            "seconds": front.seconds,
            "notes": [text.text for text in cautions(front)],
            **self._run_data(),
            **({"targets": front.request.targets, "misses": misses(front)} if front.method == "goal" else {}),
            **self._row_data(),
        }

    def to_dict(self) -> dict[str, Any]:
        # The plans are plain already, and can hold a million names.
        plans = _named_plans(self._front.study, [point.policy for point in self.points])
        points = [
            {
                "point": number,
                "expected": dict(point.expected),
                "plan": plan,
                "file": point_file(number, point),
            }
            for number, (point, plan) in enumerate(zip(self.points, plans, strict=True), start=1)
        ]
        return super().to_dict() | {"points": points}

    def _run_data(self) -> dict[str, Any]:
        front = self._front
        if len(front.runs) < 2:
            return {}
        runs = [
            {"seed": seed, "hypervolume": front.hypervolume(run)}
            | {"points": [{"expected": point.expected} for point in run]}
            for seed, run in enumerate(front.runs, start=front.request.seed)
        ]
        union = front.union
        return {"runs": runs, "union": {"size": len(union), "hypervolume": front.hypervolume(union)}}

    def _row_data(self) -> dict[str, Any]:
        rows = self._front.rows
        if rows is None:
            return {}
        statuses = row_statuses(self._front, rows)
        scored = [
            {"row": number, "status": statuses[number], "expected": point.expected}
            for number, point in rows.points.items()
        ]
        return {"rows": scored}

    def _sections(self) -> list[Section]:
        return front_sections(self._front)

    def _files(self) -> dict[str, str | bytes]:
        study, files = self._front.study, dict[str, str | bytes]()
        for number, point in enumerate(self.points, start=1):
            write = policy_json if reacts(point.policy) else plan_csv
            files[point_file(number, point)] = write(study, point.policy)
        return files | matrix_file(study, self.points)


def _named_plans(study: Study, policies: list[Policy]) -> list[dict[str, list[str]]]:
    """Neighbours on a front differ in few assets, so only those are named again."""
    plans = [named_plan(study, policy) for policy in policies[:1]]
    for before, policy in pairwise(policies):
        if reacts(before) or reacts(policy):
            plans.append(named_plan(study, policy))
        else:
            left_out = np.where((before.plan == policy.plan).all(axis=1), 0, PLANNED)
            plans.append(plans[-1] | named_plan(study, replace(policy, reaction_of=left_out)))
    return plans
