"""Studies for tests: bundled, from the reference folder, written inline, and random."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from wearsim.policies.policy import planned
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.lives import LIVES
from wearsim.scenarios.loading import build_study, read_study

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT.parent / "shared" / "reference"


def example(name, *settings):
    return read_study(example_folder(name), settings)


def reference(relative):
    """A path to other people's data, which is not part of the project."""
    if not (REFERENCE / relative).exists():
        pytest.skip(f"{relative} is other people's data, and the reference folder is not here")
    return REFERENCE / relative


def study_of(kind, horizon=1, count=None, **keys):
    """A study of one type, `unit`, with one asset `a` or `count` copies of it."""
    row = {"id": "a", "type": "unit"} | ({"count": count} if count else {})
    return build_study({"horizon": horizon, "assets": [row], "types": {"unit": kind}} | keys)


def random_plan(study, seed):
    rng = np.random.default_rng(seed)
    choices = np.array([len(study.type_of(asset).actions) for asset in range(len(study.assets))])
    plan = rng.integers(choices[:, None], size=(len(choices), study.horizon)).astype(np.int16)
    for kind, members in zip(study.types, study.members, strict=True):
        if kind.decides_once:
            plan[members] = plan[members, :1]
    return planned("random", plan)


def _number(low, high):
    return st.integers(round(low * 100), round(high * 100)).map(lambda hundredths: hundredths / 100)


def _distribution(size):
    weights = st.lists(st.integers(0, 5), min_size=size, max_size=size).filter(any)
    return weights.map(lambda row: [weight / sum(row) for weight in row])


def _matrix(rows, columns):
    return st.lists(_distribution(columns), min_size=rows, max_size=rows)


def _hours(most):
    return st.one_of(
        st.just(0),
        _number(0, most),
        st.fixed_dictionaries({"distribution": st.just("exponential"), "mean": _number(1, most)}),
        st.fixed_dictionaries(
            {"distribution": st.just("lognormal"), "mean": _number(1, most), "sd": _number(0, most)}
        ),
        _number(2, most).map(
            lambda high: {"distribution": "triangular", "low": 0.5, "mode": 1, "high": high}
        ),
    )


@st.composite
def _modes(draw, hours):
    share = draw(_number(0, 1))
    return [
        {"name": "light", "share": share, "cost": draw(_number(0, 20))},
        {"name": "severe", "share": 1 - share, "cost": draw(_number(0, 200)), "repair_hours": draw(hours)},
    ]


def _model_keys(draw, model):
    """Strategies for a type's own keys, and for those of its actions."""
    if model in LIVES:
        after = st.sampled_from(["minimal", "renew", "retire"])
        own = {
            "scale": _number(1, 6),
            "shape": _number(0.5, 3.5),
            "age": st.just(0) | _number(0, 4),
            "after_failure": after,
        }
        return own, {
            "restore": st.sampled_from([0, 0.3, 0.5, 1]),
            "ageing": st.sampled_from([0, 0.5, 1, 1.5]),
        }
    if model == "rate":
        return {"rate": _number(0, 2)}, {"multiplier": _number(0, 1.6)}
    if model == "risk":
        return {"probability": _number(0, 1)}, {"factor": _number(0, 1.5), "no_failure_cost": _number(0, 10)}
    states, readings = draw(st.integers(2, 3)), draw(st.integers(1, 3))
    own = {
        "states": st.just(["good", "worn", "bad"][:states]),
        "readings": st.just(["low", "middle", "high"][:readings]),
        "initial": _distribution(states),
        "transition": _matrix(states, states),
        "observation": _matrix(states, readings),
        "probability": st.lists(_number(0, 1), min_size=states, max_size=states),
        "after_failure": st.sampled_from(["minimal", "renew"]),
    }
    by_state = st.lists(_number(-20, 60), min_size=states, max_size=states)
    shared = {name: own[name] for name in ("transition", "observation")}
    return own, shared | {"operating_cost": by_state, "factor": _number(0, 1.5)}


@st.composite
def _types(draw, models, most_hours):
    model, hours = draw(st.sampled_from(models)), _hours(most_hours) if most_hours else st.just(0)
    own, effects = _model_keys(draw, model)
    extras = {"downtime_cost": _number(0, 2), "modes": _modes(hours)}
    if model != "markov":
        extras["decide"] = st.sampled_from(["each_period", "once"])
    kind = draw(
        st.fixed_dictionaries(own | {"failure_cost": _number(0, 100), "repair_hours": hours}, optional=extras)
    )
    action = st.fixed_dictionaries(
        effects | {"cost": _number(0, 30)}, optional={"hours": hours, "modes": _modes(hours)}
    )
    names = ["none", "service", "overhaul"][: draw(st.sampled_from([2, 3, 1]))]
    return kind | {"model": model, "actions": [draw(action) | {"name": name} for name in names]}


_NETWORK = {
    "branches": [
        {"id": "trunk", "from": "source", "to": "a", "device": "breaker"},
        {"id": "middle", "from": "a", "to": "b", "device": "switch"},
        {"id": "lateral", "from": "b", "to": "c", "device": "fuse"},
    ],
    "loads": [
        {"bus": bus, "customers": count, "kw": 2 * count + 5}
        for bus, count in zip("abc", (50, 30, 20), strict=True)
    ],
    "switching_hours": 2,
}


@st.composite
def documents(draw, models=(*LIVES, "rate", "risk", "markov"), assets=4, horizon=3, most_hours=300):
    """Small random study documents on a network, without a goal. `most_hours=0` means no downtime."""
    types = {f"type{number}": draw(_types(models, most_hours)) for number in range(draw(st.integers(1, 3)))}
    row = st.fixed_dictionaries(
        {"type": st.sampled_from(list(types))},
        optional={
            "branch": st.sampled_from(["trunk", "middle", "lateral"]),
            "size": _number(0.5, 2),
            "failure_cost": _number(0, 100),
            "repair_hours": _number(0, most_hours),
        },
    )
    rows = draw(st.lists(row, min_size=1, max_size=assets))
    return {
        "horizon": draw(st.integers(1, horizon)),
        "period": draw(st.sampled_from(["year", "month", "week"])),
        "discount_rate": draw(st.sampled_from([0, 0.1])),
        "assets": [each | {"id": f"a{number}"} for number, each in enumerate(rows)],
        "types": types,
        "network": _NETWORK,
    }


@st.composite
def short_of_means(draw, *changes):
    """Random studies with random operations. Whole hours, shifts and copies make many events coincide."""
    document = draw(documents(horizon=4, most_hours=60))
    for row in document["assets"]:
        row["count"] = draw(st.integers(1, 4))
    if draw(st.booleans()):
        document["period"] = "day"
    for kind in document["types"].values():
        for action in kind["actions"][draw(st.integers(0, 1)) :] if draw(st.booleans()) else ():
            action["hours"] = draw(st.sampled_from([0, 4, 8, 12, 24, 168]))
    for change in changes:
        document = draw(change(document))
    lead = st.sampled_from([0, 8, 24, 200, {"distribution": "exponential", "mean": 50}])
    store = st.fixed_dictionaries({"stock": st.integers(0, 2), "lead_hours": lead})
    hours = st.sampled_from([(8, 16), (0, 24), (22, 6), (16, 24), (7.3, 15.9), (0, 12)])
    shift = st.builds(
        lambda days, span: {"days": days, "from": span[0], "to": span[1]}, st.integers(1, 7), hours
    )
    optional = {
        "shift": shift,
        "callout": st.booleans(),
        "spares": st.dictionaries(st.sampled_from(list(document["types"])), store),
        "skipped_work": st.just(0.3),
    }
    operations = draw(st.fixed_dictionaries({"crews": st.sampled_from([1, 2, 3, None])}, optional=optional))
    return build_study(
        document | {"operations": {key: value for key, value in operations.items() if value is not None}}
    )


@st.composite
def in_groups(draw, document):
    """The document with random nested groups. Some assets may stay outside."""
    homes = [draw(st.sampled_from(["inner", "inner", "top", "other", None])) for _ in document["assets"]]
    homes[0] = homes[0] or "top"
    members = dict.fromkeys(("top", "inner", "other"), 0)
    for row, home in zip(document["assets"], homes, strict=True):
        if home:
            members[home] += row.get("count", 1)
    members["top"] += members["inner"] > 0
    costs = {"downtime_cost": st.sampled_from([0, 0.5, 5]), "setup_cost": st.sampled_from([0, 5, 40])}
    groups = [
        draw(st.fixed_dictionaries(costs | {"needed": st.integers(1, count)}))
        | {"id": name}
        | ({"parent": "top"} if name == "inner" else {})
        for name, count in members.items()
        if count
    ]
    assets = [
        row | ({"group": home} if home else {}) for row, home in zip(document["assets"], homes, strict=True)
    ]
    return document | {"assets": assets, "groups": groups}
