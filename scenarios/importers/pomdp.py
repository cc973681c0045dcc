"""A study from a file in Cassandra's `.pomdp` format, that of pomdp-solve."""

from pathlib import Path
from typing import Any

import numpy as np

from wearsim.scenarios.importers.draft import Draft
from wearsim.scenarios.importers.pomdp_parser import Pomdp, parse_pomdp
from wearsim.support import limits
from wearsim.support.arrays import normalised
from wearsim.support.reading import read_text

TYPE = "system"
DIGITS = 14  # enough to lose nothing that matters, few enough to print 0.3 for 0.1 + 0.2


def import_pomdp(source: Path, horizon: int = 10) -> Draft:
    """One `markov` asset whose least expected cost is the file's optimum over `horizon` periods."""
    model = parse_pomdp(read_text(source, limits.STUDY_BYTES), str(source))
    document = {
        "format": 1,
        "name": source.stem,
        "horizon": horizon,
        "discount_rate": 1 / model.head.discount - 1,
        "assets": [{"id": TYPE, "type": TYPE}],
        "types": {TYPE: _markov_type(model)},
    }
    return Draft(document, comments=_comments(model, source), left_out=_left_out(model), sources=[source])


def _markov_type(model: Pomdp) -> dict[str, Any]:
    names, states = model.head.names, len(model.start)
    readings = list(names.get("observations", names["states"]))
    uninformative = np.full((states, len(readings)), float(f"{1 / len(readings):.6g}"))
    actions = []
    for index, (name, cost) in enumerate(zip(names["actions"], _operating_costs(model), strict=True)):
        action = {"name": name, "operating_cost": cost[0] if len(set(cost)) == 1 else cost}
        if not np.array_equal(model.transition[index], model.transition[0]):
            action["transition"] = model.transition[index].tolist()
        if model.observation is not None:
            action["observation"] = model.observation[index].tolist()
        actions.append(action)
    return {
        "model": "markov",
        "states": list(names["states"]),
        "readings": readings,
        "initial": model.start.tolist(),
        "transition": model.transition[0].tolist(),
        "observation": (np.eye(states) if model.observation is None else uninformative).tolist(),
        "actions": actions,
    }


def _operating_costs(model: Pomdp) -> list[list[float]]:
    """For each action and state: the file's values, averaged over the next state and the observation."""
    values = model.values[..., 0]
    if model.observation is not None and model.values.shape[-1] > 1:
        values = np.einsum("asno,ano->asn", model.values, normalised(model.observation))
    mean = (values * normalised(model.transition)).sum(axis=-1)
    sign = -1 if model.head.rewards else 1
    return [[float(f"{sign * value:.{DIGITS}g}") + 0.0 for value in row] for row in mean]


def _comments(model: Pomdp, source: Path) -> dict[str, str]:
    rewards = " Its rewards are negative operating costs here, so the best value is minus the least cost."
    first_reading = "The file reads nothing before the first action, so this reading tells nothing."
    return {
        "": f"Imported from {source.name}.{rewards if model.head.rewards else ''}",
        "horizon": "the file has none",
        "discount_rate": f"the file's discount factor is {model.head.discount:g}",
        f"types.{TYPE}.transition": "Under the first action, and under any other that has none of its own.",
        f"types.{TYPE}.observation": (
            "The file declares no observations, so the state is seen."
            if model.observation is None
            else f"{first_reading} Each action has its own observation."
        ),
        f"types.{TYPE}.actions": "The first action is the one that `--policy none` takes.",
    }


def _left_out(model: Pomdp) -> list[str]:
    if not (np.ptp(model.values, axis=(2, 3)) > 0).any():
        return []
    return [
        "How R depends on the next state and the observation. Costs are averaged over both, which keeps "
        "every expected value and narrows the simulated spread."
    ]
