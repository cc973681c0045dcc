"""Studies that brute force can solve."""

from tests.optimizers import brute_force
from wearsim.scenarios.loading import build_study

PUMP = {
    "model": "risk",
    "probability": 0.5,
    "failure_cost": 10,
    "actions": [{"name": "none"}, {"name": "fix", "cost": 1, "factor": 0}],
}
PUMPS = ((4.1, 385, 0.7), (7.6, 193, 1), (6.6, 222, 1.1), (0.2, 326, 1.1), (2.6, 336, 0.9), (3.6, 140, 1))


def pumps(count, horizon, goal, **keys):
    rows = [
        {"id": f"p{n}", "type": f"t{n}", "age": age, "failure_cost": loss, "size": size}
        for n, (age, loss, size) in enumerate(PUMPS[:count])
    ]
    types = {
        f"t{n}": {"model": "weibull", "scale": 8 + n, "shape": 2.5, **keys}
        | {"actions": [{"name": "none"}, {"name": "replace", "cost": 53 + 3 * n, "restore": 1}]}
        for n in range(count)
    }
    return build_study({"horizon": horizon, "assets": rows, "types": types, "goal": goal})


def knapsack_of(sizes, savings, budget):
    """Fixing pump i costs sizes[i], and saves savings[i] in failures."""
    rows = [
        {"id": f"p{number}", "type": "pump", "size": size, "failure_cost": 2 * saving}
        for number, (size, saving) in enumerate(zip(sizes.tolist(), savings.tolist(), strict=True))
    ]
    goal = {"minimize": "corrective_cost", "limits": {"preventive_cost": budget}}
    return build_study({"horizon": 1, "assets": rows, "types": {"pump": PUMP}, "goal": goal})


def optimum_of(study):
    limits = study.goal.limits
    figures = [study.goal.objective, *(limit.figure(study.discount) for limit in limits)]
    return brute_force.best_within(brute_force.outcomes(study, figures), limits)
