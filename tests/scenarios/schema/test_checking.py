"""A fault planted anywhere in a study is reported at its own place, and nowhere else."""

import copy
import re
import tomllib

import pytest

from wearsim.scenarios.loading import build_study
from wearsim.support.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::wearsim.support.errors.InputWarning")

# Several names are also the name of a kind: the key `rate` of a `rate` model, the key `age` of an `age` rule.
RICH = tomllib.loads("""
name = "Rich"
currency = "$"
horizon = 2
period = "year"
discount_rate = 0.05
start_date = 2026-01-01
columns = { model = "type", type = "label" }
assets = [
  { id = "p", model = "pump", branch = "b1", age = 3 },
  { id = "l", model = "rate", branch = "b2", size = 2 },
  { id = "v", model = "valve", failure_cost = 4 },
  { id = "m", model = "motor", count = 2 },
]

[defaults]
model = "weibull"
failure_cost = 10
repair_hours = { distribution = "triangular", low = 1, mode = 2, high = 3 }
modes = [{ name = "any", share = 1 }]

[types.pump]
scale = 5
shape = 2
after_failure = "renew"
actions = [{ name = "none" }, { name = "fix", cost = 1, restore = 1, modes = [{ name = "a", share = 1 }] }]

[types.rate]
model = "rate"
rate = 0.1
decide = "once"
repair_hours = { distribution = "lognormal", mean = 3, sd = 1 }
modes = [{ name = "rate", share = 1, cost = 2, repair_hours = { distribution = "exponential", mean = 2 } }]
actions = [
  { name = "none", multiplier = 1.1 },
  { name = "fix", hours = { distribution = "exponential", mean = 2 }, modes = [{ name = "a", share = 1 }] },
]

[types.valve]
model = "risk"
probability = 0.1
actions = [{ name = "none" }, { name = "fix", factor = 0.5, no_failure_cost = 1 }]

[types.motor]
model = "markov"
states = ["good", "bad"]
readings = ["low", "high"]
initial = [1, 0]
transition = [[0.9, 0.1], [0, 1]]
observation = [[0.8, 0.2], [0.3, 0.7]]
probability = [0, 0.5]
actions = [{ name = "none", operating_cost = [0, 5] }, { name = "fix", transition = [[1, 0], [1, 0]] }]

[network]
branches = [{ id = "b1", from = "s", to = "x", device = "breaker" }, { id = "b2", from = "x", to = "y" }]
loads = [{ bus = "x", customers = 5 }, { bus = "y", customers = 2, kw = 9 }]
ties = [{ from = "y", to = "s" }]
sources = ["s"]
switching_hours = 1

[goal]
minimize = { total_cost = 1, fec = 9 }
period_weights = [1, 1]
limits = { failures = 9 }
period_limits = { preventive_cost = [5, 6], dec = 9 }
confidence = 0.9

[operations]
crews = 2
callout = true
shift = { days = 5, from = 8, to = 17 }
spares.pump = { stock = 1, lead_hours = { distribution = "exponential", mean = 9 } }

[policies]
yearly = { rule = "periodic", action = "fix", every = 1, types = ["pump"] }
age = { rule = "age", action = "fix", age = 4 }
alarm = { rule = "reading", actions = { high = "fix" } }
likely = { rule = "belief", action = "fix", state = "bad", above = 0.5 }

[scenarios.hard]
scale = { "types.pump.scale" = 0.5, types.rate.rate = 2 }
storms = { per_period = 1, hours = 5, factor = 9 }

[uncertainty]
set."types.pump.shape" = { distribution = "uniform", low = 1, high = 3 }
scale.types.rate.rate = { distribution = "normal", mean = 1, sd = 0.1 }
correlations = [{ between = ["types.pump.shape", "types.rate.rate"], value = 0.5 }]

[choice]
comparisons = { total_cost = { failures = 3 } }
method = "ahp"
""")
ROWS = ("assets", "network.branches", "network.loads", "network.ties")


def nodes(node, keys=(), place=""):
    """Everything in a document: the keys that lead to it, its place as a user reads it, and itself."""
    yield keys, place, node
    if isinstance(node, dict):
        for key, entry in node.items():
            yield from nodes(entry, (*keys, key), f"{place}.{key}".lstrip("."))
    elif isinstance(node, list) and place not in ROWS:
        for index, entry in enumerate(node):
            name = isinstance(entry, dict) and entry.get("name")
            step = f".{name}" if name else f" [{'row' if isinstance(entry, list) else 'entry'} {index + 1}]"
            yield from nodes(entry, (*keys, index), place + step)


def faults_with(keys, value):
    parent = document = copy.deepcopy(RICH)
    for key in keys[:-1]:
        parent = parent[key]
    parent[keys[-1]] = value
    with pytest.raises(InputError) as error:
        build_study(document)
    return error.value.faults


def cases(wanted):
    return [pytest.param(keys, place, id=place) for keys, place, node in nodes(RICH) if wanted(keys, node)]


def test_the_study_is_sound():
    assert len(build_study(RICH).assets) == 5


@pytest.mark.parametrize(("keys", "place"), cases(lambda _, node: isinstance(node, dict)))
def test_an_unknown_key_is_reported_at_its_own_place(keys, place):
    """Where the keys are the user's own names, it is the value that is out of place."""
    (fault,) = faults_with((*keys, "colour"), True)
    assert fault.place == f"{place}.colour".lstrip(".")
    assert fault.problem in ("unknown key", "True is not allowed")


@pytest.mark.parametrize(("keys", "place"), cases(lambda keys, _: keys))
def test_a_wrong_value_is_reported_at_its_own_place(keys, place):
    (fault,) = faults_with(keys, 1j)
    if keys[-1] == "name" and len(keys) > 1:  # without its name, an entry goes by its number
        place = f"{place.rsplit('.', 2)[0]} [entry {keys[-2] + 1}].name"
    elif isinstance(keys[-1], int):
        place = re.sub(r"( \[\w+ \d\]|\.\w+)$", f" [entry {keys[-1] + 1}]", place)
    assert fault.place == place
    assert "1j" in fault.problem


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        (("assets", 0, "age"), "assets row 1, column age"),
        (("assets", 1, "model"), "assets row 2, column model"),
        (("assets", 1, "branch"), "assets row 2, column branch"),
        (("assets", 3, "count"), "assets row 4, column count"),
        (("network", "branches", 0, "device"), "branches row 1, column device"),
        (("network", "loads", 1, "kw"), "loads row 2, column kw"),
        (("network", "loads", 1, "bus"), "loads row 2, column bus"),
        (("network", "ties", 0, "to"), "ties row 1, column to"),
    ],
)
def test_a_wrong_cell_of_an_inline_table_is_reported_at_its_own_place(keys, place):
    (fault,) = faults_with(keys, "wrong")
    assert fault.place == place
    assert "wrong" in fault.problem
