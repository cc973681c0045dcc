"""Groups worked out by counting, and by recursion over every history. It shares no code with wearsim."""

import itertools
import math

import numpy as np

FAN = {
    "model": "markov",
    "states": ["good", "worn", "failed"],
    "readings": ["quiet", "noisy"],
    "down": ["failed"],
    "initial": [0.5, 0.3, 0.2],
    "transition": [[0.7, 0.3, 0], [0, 0.6, 0.4], [0, 0, 1]],
    "observation": [[0.8, 0.2], [0.5, 0.5], [0.3, 0.7]],
    "actions": [
        {"name": "none"},
        {"name": "replace", "cost": 60, "transition": [[1, 0, 0]] * 3},
        {"name": "inspect", "cost": 1, "observation": [[1, 0], [0, 1], [0, 1]]},
    ],
}


def nested(rng, assets):
    """Each asset's group, and three random groups under one top, each listed after its parent."""
    parents = ["", "g0", f"g{rng.integers(2)}"]
    homes = [f"g{each}" for each in (0, 1, 2, *rng.integers(3, size=assets - 3))]
    groups = [{"id": f"g{n}", "parent": parent, "downtime_cost": n + 1} for n, parent in enumerate(parents)]
    for group in groups:
        group["needed"] = 1 + int(rng.integers((homes + parents).count(group["id"])))
    return homes, groups


def groups_down(groups, homes, is_down):
    up, down = [home for home, each in zip(homes, is_down, strict=True) if not each], []
    for group in reversed(groups):
        down.insert(0, up.count(group["id"]) < group["needed"])
        up += [group["parent"]] * (not down[0])
    return down


def best_for_a_pair(kinds, group, horizon, discount):
    """The least cost of two `markov` assets like `FAN`, for one who sees the readings of both."""

    def read(mass, observation):
        return [(each.sum(), each / each.sum()) for each in mass * np.transpose(observation) if each.any()]

    def mean(outcomes, left):
        pairs = (zip(*pair, strict=True) for pair in itertools.product(*outcomes))
        return sum(math.prod(chances) * best(beliefs, left) for chances, beliefs in pairs)

    def best(beliefs, left):
        one, other = (each[-1] for each in beliefs)
        down = one * other if group["needed"] == 1 else one + other - one * other
        costs = []
        for actions in itertools.product(*(kind["actions"] for kind in kinds)):
            is_visit = any(each["name"] != "none" for each in actions)
            costs.append(sum(each.get("cost", 0) for each in actions) + is_visit * group["setup_cost"])
            if left > 1:
                laws = [kind | action for kind, action in zip(kinds, actions, strict=True)]
                ahead = [
                    read(b @ law["transition"], law["observation"])
                    for b, law in zip(beliefs, laws, strict=True)
                ]
                costs[-1] += discount * mean(ahead, left - 1)
        return 8760 * group["downtime_cost"] * down + min(costs)

    return mean([read(np.array(kind["initial"]), kind["observation"]) for kind in kinds], horizon)
