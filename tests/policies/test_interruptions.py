"""The closed forms of a network, load by load, against a plain graph and SciPy's distributions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from tests.networks import by_switching, devices_above, regulated
from tests.studies import documents, random_plan
from wearsim.policies.closed_forms.expected import expect, expect_by_load
from wearsim.scenarios.loading import build_study

_LEVELS = (np.arange(20_000) + 0.5) / 20_000
_EXPONENTIAL, _NORMAL = stats.expon.ppf(_LEVELS), stats.norm.ppf(np.linspace(0, 1, len(_LEVELS) + 1))


def outcomes(hours):
    """Equally likely values of a duration."""
    if not isinstance(hours, dict):
        return np.array([hours])
    if hours["distribution"] == "exponential":
        return hours["mean"] * _EXPONENTIAL
    if hours["distribution"] == "lognormal":
        sigma = np.sqrt(np.log1p((hours["sd"] / hours["mean"]) ** 2))
        # Each is the mean of its slice, for the quantile in the middle of the last would miss a long tail.
        return hours["mean"] * len(_LEVELS) * np.diff(special.ndtr(_NORMAL - sigma))
    width = hours["high"] - hours["low"]
    return stats.triang.ppf(_LEVELS, (hours["mode"] - hours["low"]) / width, hours["low"], width)


class Oracle:
    def __init__(self, network):
        self.network, self.buses = network, [load["bus"] for load in network["loads"]]
        self.branches = [tuple(row.values()) for row in network["branches"]]
        self.ties = [tuple(row.values()) for row in network["ties"]]

    def out(self, buses, hours):
        """[(sustained, their hours, momentary), load]. No `hours` is a reclosing."""
        lasts = hours is not None and hours * 60 >= self.network["sustained_minutes"]
        each = [np.mean(lasts), np.mean(np.where(lasts, hours, 0)), 1 - np.mean(lasts)]
        return np.outer(each, [bus in buses for bus in self.buses])

    def waiting(self, branch):
        return by_switching(self.network["sources"], self.branches, self.ties, branch)[1]

    def fault(self, branch, hours, is_temporary):
        """With the hours of repair."""
        devices = list(devices_above(self.network["sources"], self.branches, branch))
        reclosers = [below for kind, _, below in devices if kind == "recloser"]
        nearest = devices[0][0]
        recloses = nearest == "recloser" or (nearest == "fuse" and self.network["fuse_saving"] and reclosers)
        if is_temporary:
            return (
                (self.out(reclosers[0], None), 0)
                if recloses
                else (self.out(devices[0][2], hours), hours.mean())
            )
        total, called = self.out(waiting := self.waiting(branch), hours), 1.0
        for _, success, below in devices:
            switched = self.out(below - waiting, np.minimum(hours, self.network["switching_hours"]))
            total += called * success * (switched + self.out(reclosers[0] - below if recloses else (), None))
            called *= 1 - success
        return total, hours.mean()


def by_hand(document, plan):
    """[period, (sustained, their hours, momentary), load], and the hours down, for `rate` assets."""
    oracle = Oracle(document["network"])
    figures, down = np.zeros((document["horizon"], 3, len(oracle.buses))), 0.0
    for row, chosen in zip(document["assets"], plan, strict=True):
        kind, branch = document["types"][row["type"]], row["branch"]
        rate = kind["rate"] * row.get("size", 1)
        for period, action in enumerate(kind["actions"][each] for each in chosen):
            if period == 0 or kind.get("decide") != "once":
                rate, hours = rate * action["multiplier"], outcomes(action.get("hours", 0))
                down += hours.mean()
                figures[period] += (
                    oracle.out(oracle.waiting(branch), hours) if action["interrupts"] and branch else 0
                )
            for mode in action.get("modes") or kind.get("modes") or [{"share": 1}]:
                hours = outcomes(mode.get("repair_hours", row.get("repair_hours", kind["repair_hours"])))
                effect, repair = (
                    oracle.fault(branch, hours, mode.get("temporary")) if branch else (0, hours.mean())
                )
                figures[period] += rate * mode["share"] * effect
                down += rate * mode["share"] * repair
    return figures, down


def many_failing(document):
    assets = [row | {"id": f"a{n}"} for n, row in enumerate((6 * document["assets"])[:6])]
    types = {name: kind | {"rate": kind["rate"] + 0.5} for name, kind in document["types"].items()}
    for action in (action for kind in types.values() for action in kind["actions"]):
        action["multiplier"] += 0.3
    return document | {"assets": assets, "types": types}


@settings(max_examples=60)
@given(documents(models=("rate",), most_hours=4).map(many_failing).flatmap(regulated), st.integers(0, 99))
def test_each_load_and_area_gets_what_switching_on_a_graph_gives(document, seed):
    study, loads = build_study(document), document["network"]["loads"]
    policy = random_plan(study, seed)
    expected, (figures, down) = expect(study, policy), by_hand(document, policy.plan)
    customers, kw = (np.array([load[key] for load in loads]) for key in ("customers", "kw"))

    def near(values):
        return pytest.approx(values, rel=5e-4, abs=1e-3)  # the oracle's distributions have 20,000 values

    assert expect_by_load(study, policy) == near(figures[:, :2].mean(axis=0))
    for name, values in zip(("fec", "dec", "maifi"), (figures @ customers).T / customers.sum(), strict=True):
        assert expected.by_period[name] == near(values)
    assert expected.by_period["ens_kwh"] == pytest.approx(figures[:, 1] @ kw, rel=5e-4, abs=0.1)
    assert expected.totals["downtime_hours"] == near(down)
    for area, by_metric in zip(study.areas, expected.by_area, strict=True):
        own = customers * [load["area"] == area for load in loads]
        assert by_metric == near((figures[:, :2] @ own).T / own.sum())
