"""The best cost of an ageing asset that may react, by a method that shares nothing with the product's."""

import numpy as np

from tests.lives import in_scipy


def best_cost(kind, horizon, rate, *, later=0, steps=40, oldest=40):
    """Backward induction on a lattice of ages, in `steps` slots a period, over `later` more periods.

    A failure is put in the middle of its slot. Every action's ageing must be a whole number of halves.
    """
    unit = 1 / (4 * steps)
    ages, life = unit * np.arange(round(oldest / unit)), in_scipy(kind["model"], kind["shape"], kind["scale"])
    hazard, after, loss = -life.logsf(ages), kind.get("after_failure", "minimal"), kind["failure_cost"]
    value = np.zeros(len(ages))
    for _ in range(horizon + later):
        by_ageing = {}
        for ageing in {action.get("ageing", 1) for action in kind["actions"]}:
            stride, within = round(4 * ageing), value / (1 + rate)
            onward = np.minimum(np.arange(len(ages)) + stride, len(ages) - 1)
            with np.errstate(invalid="ignore"):
                gain = np.nan_to_num(hazard[onward] - hazard, nan=1e9, posinf=1e9)
            fails = -np.expm1(-gain)
            for _ in range(steps):
                if after == "minimal":
                    within = loss * gain + within[onward]
                else:
                    anew = (after == "renew") * (within[stride // 2] + loss * np.expm1(hazard[stride // 2]))
                    within = fails * (loss + anew) + (1 - fails) * within[onward]
            by_ageing[ageing] = within
        costs = [
            action.get("cost", 0)
            + np.interp(ages * (1 - action.get("restore", 0)), ages, by_ageing[action.get("ageing", 1)])
            for action in kind["actions"]
        ]
        value = np.min(costs, axis=0)
    return float(np.interp(kind.get("age", 0), ages, value))
