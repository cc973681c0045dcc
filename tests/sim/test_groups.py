"""Groups in both engines: against each other, and against theory."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wearsim
from tests.sim.test_same_replications import assert_engines_agree, reacting_policy, seeds, storms
from tests.studies import documents, example, in_groups, random_plan, short_of_means
from wearsim.scenarios.loading import build_study

with_crews = short_of_means().map(lambda study: study.origin.document)


@settings(max_examples=150)
@given((documents(horizon=4) | with_crews).flatmap(in_groups), st.none() | storms, st.booleans(), seeds)
def test_the_engines_agree_on_groups(document, weather, reacts, seed):
    study = replace(build_study(document), storms=weather)
    assert_engines_agree(study, (reacting_policy if reacts else random_plan)(study, seed), seed)


def test_two_of_three_pumps_and_a_header_are_down_as_two_state_chains_say():
    pump, header = 0.05 / 1.05, 0.002 / 1.002
    hours = 8760 * (1 - (1 - header) * (1 - 3 * pump**2 + 2 * pump**3))
    study = example("pump-bank")
    assert wearsim.evaluate(study, "none").to_dict()["by_period"]["outage_hours"][0] == pytest.approx(hours)
    simulated = wearsim.validate(study, "none", replications=4000).to_dict()["metrics"]["system_availability"]
    assert 1 - simulated["mean"] == pytest.approx(hours / 8760, rel=0.02)


@pytest.mark.parametrize("engine", ["compiled", "agents"])
@pytest.mark.parametrize(("needed", "hours"), [(3, 20), (2, 0), (1, 0)])
def test_work_in_series_is_done_at_once_and_spare_members_take_turns(engine, needed, hours):
    def kind(length):
        return {"model": "rate", "rate": 0, "actions": [{"name": "none"}, {"name": "fix", "hours": length}]}

    study = build_study(
        {
            "horizon": 1,
            "types": {"quick": kind(6), "slow": kind(20)},
            "assets": [
                {"id": "q", "type": "quick", "group": "g"},
                {"id": "s", "type": "slow", "group": "g", "count": 2},
            ],
            "groups": [{"id": "g", "needed": needed, "setup_cost": 700, "downtime_cost": 50}],
        }
    )
    policy = replace(plan := random_plan(study, 0), plan=plan.plan * 0 + 1)
    assert wearsim.evaluate(study, policy).objective == pytest.approx(700 + 50 * hours)
    simulated = wearsim.simulate(study, policy, replications=3, engine=engine).to_dict()["metrics"]
    assert simulated["total_cost"]["mean"] == pytest.approx(700 + 50 * hours)


def test_a_python_policy_sees_an_assets_groups():
    seen = set()

    class Looks:
        def decide(self, asset, fleet):
            seen.add((asset.type, asset.group, asset.top_group))

    wearsim.simulate(example("pump-bank", "horizon=1"), Looks(), replications=2, workers=1)
    assert seen == {("pump", "pumps", "plant"), ("header", "plant", "plant")}
