"""Small studies, and their fronts found by trying every plan."""

from itertools import product

import moocore
import numpy as np

from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.policy import planned
from wearsim.scenarios.loading import build_study

COSTS = ("preventive_cost", "corrective_cost")


def risky(*assets, **keys):
    """One period. Each asset is (the cost of its one fix, the expected loss that the fix removes)."""
    types = {
        f"t{number}": {
            "model": "risk",
            "probability": 0.5,
            "failure_cost": 2 * loss,
            "actions": [{"name": "none"}, {"name": "fix", "cost": cost, "factor": 0}],
        }
        for number, (cost, loss) in enumerate(assets)
    }
    rows = [{"id": f"a{number}", "type": name} for number, name in enumerate(types)]
    return build_study({"horizon": 1, "assets": rows, "types": types} | keys)


def workshop(seed=0, assets=4, **keys):
    """Three actions for each asset, with real costs, and hours that pull another way."""
    rng = np.random.default_rng(seed)
    rows = [
        {
            "id": f"m{number}",
            "type": "machine",
            "size": rng.uniform(0.5, 2),
            "rate": rng.uniform(0.2, 1),
            "failure_cost": rng.uniform(5, 40),
            "repair_hours": rng.uniform(1, 30),
        }
        for number in range(assets)
    ]
    actions = [
        {"name": "none"},
        {"name": "service", "cost": 3, "multiplier": 0.8, "hours": 1},
        {"name": "overhaul", "cost": 5, "multiplier": 0.4, "hours": 6},
    ]
    types = {"machine": {"model": "rate", "actions": actions}}
    return build_study({"horizon": 1, "assets": rows, "types": types} | keys)


def losses(figures, objectives):
    rows = [
        [-each[name] if name == "availability" else each[name] for name in objectives] for each in figures
    ]
    return np.array(rows).reshape(-1, len(objectives))


def found(front):
    return losses([point.expected for point in front.points], front.objectives)


def every_plan(study, objectives):
    """The losses of every plan that meets the limits."""
    rows = []
    for asset in range(len(study.assets)):
        kind = study.type_of(asset)
        actions = range(len(kind.actions))
        once = [(action,) * study.horizon for action in actions]
        rows.append(once if kind.decides_once else list(product(actions, repeat=study.horizon)))
    outcomes = (expect(study, planned("plan", np.array(plan, dtype=np.int16))) for plan in product(*rows))
    return losses([each.totals for each in outcomes if each.feasible], objectives)


def true_front(study, objectives):
    points = np.unique(every_plan(study, objectives).round(11), axis=0)
    return points[moocore.is_nondominated(points)] if len(points) else points
