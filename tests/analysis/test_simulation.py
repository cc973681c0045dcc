from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wearsim
from tests.studies import documents, example, random_plan
from wearsim.analysis.simulation import limit_state, tracked_beliefs
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.loading import build_study
from wearsim.sim.replay import event_logs

OPERATIONS = [
    {},
    {"skipped_work": 0.3},
    {"crews": 1, "shift": {"days": 5, "from": 8, "to": 17}, "callout": False},
    {
        "crews": 2,
        "spares": {"type0": {"stock": 1, "lead_hours": {"distribution": "exponential", "mean": 900}}},
    },
]


def added_up(study, log):
    """Every metric, by the recipe in the manual."""
    worth = log.cost * (1 + study.spec.discount_rate) ** -(log.period - 1.0)
    costs = {"preventive_cost": "action", "corrective_cost": "failure", "operating_cost": "operation"}
    hours, end = log.end_hour - log.start_hour, study.horizon * study.period_hours
    inside = log.end_hour.clip(upper=end) - (log.end_hour - log.downtime_hours).clip(upper=end)
    per_customer, lasts = 1 / (study.network.customers * study.horizon), log.event == "restoration"
    return {name: worth[log.event == event].sum() for name, event in costs.items()} | {
        "total_cost": worth.sum(),
        "failures": (log.event == "failure").sum(),
        "downtime_hours": log.downtime_hours.sum(),
        "crew_hours": log.crew_hours.sum(),
        "availability": 1 - inside.sum() / (len(study.assets) * end),
        "fec": log.customers[lasts].sum() * per_customer,
        "dec": (log.customers * hours)[lasts].sum() * per_customer,
        "ens_kwh": (log.kw * hours)[lasts].sum(),
        "maifi": log.customers[log.event == "momentary"].sum() * per_customer,
    }


@settings(max_examples=40)
@given(documents(), st.sampled_from(OPERATIONS))
def test_every_metric_can_be_added_up_again_from_the_event_log(document, operations):
    study = build_study(document | {"operations": operations})
    result = wearsim.simulate(study, random_plan(study, 0), replications=3, log=2, seed=5)
    sample = result.samples().loc[2]
    assert added_up(study, result.events()) == pytest.approx(dict(sample[list(study.metrics)]), abs=1e-7)


def test_the_drawn_belief_is_the_one_on_which_the_rule_acted():
    rule = "policies.wary={rule='belief', action='maintain', state='B', above=0.5}"
    study = example("inspection", "horizon=40", rule)
    policy, (kind,) = wearsim.evaluate(study, "wary").policy, study.types
    log = event_logs(study, policy, 0, [0])[0]
    due = np.flatnonzero(tracked_beliefs(kind.chain, kind.action_names, log)[:, 1] > 0.5) + 1
    assert [event.period for event in log if event.kind == "action"] == due.tolist() != []


def test_the_command_writes_samples_a_log_and_timelines(cli, tmp_path):
    folder = example_folder("mixed-grid")
    changes = [
        "--set",
        "operations.crews=1",
        "--set",
        "scenarios.wild.storms={per_period=2, hours=9, factor=5}",
    ]
    options = [
        "--scenario",
        "wild",
        "--replications",
        3,
        "--log",
        1,
        "--log",
        2,
        "--asset",
        "R8",
        "--out",
        "out",
    ]
    done = cli("simulate", folder, "--policy", folder / "plan.csv", *changes, *options, "--json")
    samples, log = (pd.read_csv(tmp_path / "out" / name) for name in ("samples.csv", "events.csv"))
    assert (done.status, done.json["scenario"]) == (0, "wild")
    assert done.json["metrics"]["fec"]["mean"] == pytest.approx(samples.fec.mean())
    waited = samples.repair_wait_hours.sum() / samples.repairs.sum()
    assert done.json["operations"]["per_job"]["repair_wait_hours"] == pytest.approx(waited)
    assert log[log.event == "failure"].groupby("replication").size().to_dict() == dict(samples.failures[1:])
    assert {"reading", "action", "failure", "wait", "repair", "restoration", "storm"} <= set(log.event)
    assert {"timeline.png", "belief.png"} <= {path.name for path in (tmp_path / "out" / "figures").iterdir()}


def test_a_replication_in_which_nothing_happens_can_still_be_shown():
    kind = {"model": "rate", "rate": 0}
    study = {
        "horizon": 1,
        "assets": [{"id": "$a$", "type": "t"}],
        "types": {"t": kind},
        "operations": {"crews": 1},
    }
    result = wearsim.simulate(study, "none", replications=1)
    assert result.events().empty
    assert "Crews and spares" in result._repr_html_()


def test_bad_options_are_refused_together():
    with pytest.raises(wearsim.InputError) as caught:
        wearsim.simulate(example("inspection"), replications=5, log=5, assets="machin", engine="fast")
    assert [fault.place for fault in caught.value.faults] == ["--engine", "--log", "--asset"]


@pytest.mark.parametrize(
    ("metric", "bound", "confidence", "state"),
    [
        ("failures", 0.51, None, "met"),
        ("failures", 0.49, None, "borderline"),
        ("failures", 0.4, None, "broken"),
        ("availability", 0.49, None, "met"),
        ("availability", 0.51, None, "borderline"),
        ("availability", 0.6, None, "broken"),
        ("failures", 0.9, 0.85, "met"),
        ("failures", 0.9, 0.93, "borderline"),
        ("failures", 0.9, 0.99, "broken"),
    ],
)
def test_a_limit_is_broken_only_beyond_the_sampling_error(metric, bound, confidence, state):
    samples = wearsim.simulate(example("one-element"), "none", replications=100)._run.samples
    uniform = replace(samples, totals={metric: np.linspace(0, 1, 100)})  # the mean's standard error is 0.03
    assert limit_state([Limit(metric, bound)], confidence, uniform) == state
