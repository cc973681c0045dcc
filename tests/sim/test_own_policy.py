import dataclasses
import json

import pytest

from tests.studies import example, study_of
from wearsim.policies.lookup import find_policy
from wearsim.sim.protocol import is_custom, policy_name
from wearsim.sim.replicate import replicate
from wearsim.support.errors import InputError


class Deciding:
    def __init__(self, rule):
        self.decide = rule


@pytest.mark.parametrize(
    ("name", "rule", "decide"),
    [
        ("inspection", "on-alarm", lambda asset, fleet: "maintain" if asset.reading == "N" else None),
        ("replacement", "at-fifty", lambda asset, fleet: "replace" if asset.age >= 50 else None),
    ],
)
def test_a_class_gives_the_same_replications_as_the_rule_that_it_copies(name, rule, decide):
    study = example(name)
    ours, theirs = (
        replicate(study, each, 8, audit=False) for each in (Deciding(decide), find_policy(study, rule))
    )
    assert (ours.engine, theirs.engine) == ("agents", "compiled")
    assert ours.objective == pytest.approx(theirs.objective)


def test_it_sees_the_records_of_the_fleet_and_nothing_else():
    seen = []

    def watch(asset, fleet):
        seen.append((dataclasses.replace(asset), dataclasses.replace(fleet)))
        return "service"

    actions = [{"name": "none"}, {"name": "service", "cost": 7, "hours": 1}]
    kind = {"model": "risk", "probability": 1, "failure_cost": 100, "repair_hours": 500, "actions": actions}
    operations = {
        "crews": 1,
        "shift": {"from": 23.99, "to": 24},
        "spares": {"unit": {"stock": 5, "lead_hours": 99}},
    }
    replicate(study_of(kind, 2, 2, period="day", operations=operations), Deciding(watch), 1)
    asset, fleet = seen[-1]
    assert (asset.id, asset.failed, asset.failures, asset.down, asset.last_action) == (
        "a#2",
        True,
        1,
        True,
        "none",
    )
    assert (fleet.period, fleet.committed, fleet.queue, fleet.spares) == (2, 7, 2, {"unit": 3})
    values = [getattr(view, name) for view in (asset, fleet) for name in view.__slots__]
    assert all(isinstance(value, str | int | float | tuple | dict | None) for value in values)


def test_a_policy_can_keep_to_a_budget():
    study = example("replacement")
    thrifty = Deciding(lambda asset, fleet: "replace" if fleet.spent < 5000 else None)
    spent = replicate(study, thrifty, 2).period_mean["preventive_cost"]
    assert 5000 <= spent[0] < 10_000
    assert not spent[1:].any()


class Once:
    """It would act in one replication only, if its memory lasted."""

    acted = False

    def decide(self, asset, fleet):
        answer, self.acted = None if self.acted else "maintain", True
        return answer


class Resetting(Once):
    def __deepcopy__(self, memo):
        raise TypeError("too large to copy")

    def reset(self):
        self.acted = False


@pytest.mark.parametrize("policy", [Once(), Once, Resetting()])
def test_each_replication_starts_with_a_fresh_memory(policy):
    assert is_custom(policy)
    assert policy_name(policy) in ("Once", "Resetting")
    assert replicate(example("inspection"), policy, 3).totals["preventive_cost"].tolist() == [500] * 3


@pytest.mark.parametrize(
    ("decide", "words"),
    [
        (
            lambda asset, fleet: 1 / (3 - fleet.period) and None,
            r"period 3: .*ZeroDivisionError.*test_own_policy.py",
        ),
        (lambda asset, fleet: "mantain", r"period 1: .*'mantain'.*Did you mean 'maintain'"),
        (lambda asset, fleet: ["maintain"], "period 1: .*Use one of: operate, maintain"),
    ],
)
def test_its_mistakes_are_reported_with_the_asset_and_the_period(decide, words):
    with pytest.raises(InputError, match=f"policy Deciding, asset 'machine', {words}"):
        replicate(example("inspection"), Deciding(decide), 2)


def test_its_exception_is_the_cause_and_its_own_line_is_named():
    with pytest.raises(InputError, match=r"See test_own_policy\.py") as caught:
        replicate(example("inspection"), Deciding(lambda asset, fleet: json.loads("{")), 2)
    assert isinstance(caught.value.__cause__, json.JSONDecodeError)


def test_writing_to_a_view_changes_no_price():
    def cheat(asset, fleet):
        asset.size = 0
        return "maintain"

    study = example("inspection")
    honest, cheating = (replicate(study, Deciding(each), 2) for each in (lambda *_: "maintain", cheat))
    assert cheating.objective.tolist() == honest.objective.tolist()


def test_the_compiled_engine_refuses_it():
    with pytest.raises(InputError, match="written in Python"):
        replicate(example("inspection"), Once(), 2, engine="compiled")


def test_what_it_sees_as_spent_includes_finished_repairs():
    spent = []
    kind = {"model": "risk", "probability": 1, "failure_cost": 100, "actions": [{"name": "none", "cost": 7}]}
    replicate(study_of(kind, 3), Deciding(lambda asset, fleet: spent.append(fleet.spent)), 1)
    assert spent == [0, 107, 214]
