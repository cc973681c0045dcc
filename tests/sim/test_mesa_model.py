"""`wearsim.model`, used as a Mesa model."""

import gc
import inspect
import subprocess
import sys
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wearsim
from tests.studies import documents, example, random_plan, study_of
from wearsim.policies.lookup import find_policy
from wearsim.policies.policy import planned
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.variation import in_scenario
from wearsim.sim.job import make_job
from wearsim.sim.replay import event_logs
from wearsim.sim.replicate import replicate

STORMS = {"stormy": {"storms": {"per_period": 1, "hours": 60, "factor": 6}}}


class Responsive:
    """Its answers depend on much of what a policy sees, and on its own memory."""

    asked = 0

    def decide(self, asset, fleet):
        self.asked += 1
        seen = asset.failures + asset.down + fleet.queue + int(fleet.spent) + int(asset.age or 0)
        return asset.actions[(self.asked + seen) % len(asset.actions)]


@st.composite
def operations_for(draw, types):
    spares = st.fixed_dictionaries({"stock": st.integers(0, 1), "lead_hours": st.sampled_from([0, 50, 900])})
    return draw(
        st.fixed_dictionaries(
            {},
            optional={
                "crews": st.integers(1, 2),
                "shift": st.just({"days": 5, "from": 8, "to": 17}),
                "spares": st.dictionaries(st.sampled_from(types), spares),
                "skipped_work": st.just(0.3),
            },
        )
    )


def by_period(study, policy, seed, number):
    ledger = make_job(study, policy, "agents", seed).outcomes(range(number, number + 1)).ledgers[0]
    return {name: METRICS[name].by_period(ledger).tolist() for name in study.metrics}


def finished(*arguments, **keywords):
    model = wearsim.model(*arguments, **keywords)
    model.run_model()
    return model


@settings(max_examples=60)
@given(documents(horizon=5), st.data(), st.booleans(), st.booleans(), st.integers(0, 999), st.integers(0, 99))
def test_stepped_to_the_end_it_is_that_replication(document, data, stormy, custom, seed, number):
    operations = data.draw(operations_for(list(document["types"])))
    study = wearsim.load_study(document | {"operations": operations, "scenarios": STORMS})
    policy = Responsive() if custom else random_plan(study, seed)
    model = finished(study, policy, seed, number, scenario="stormy" if stormy else None)
    varied = in_scenario(study, "stormy") if stormy else study
    samples = replicate(varied, policy, 1, seed=seed, first=number, engine="agents")
    rows = model.datacollector.get_model_vars_dataframe()
    assert rows.to_dict("list") == {name: figures.tolist() for name, figures in samples.period_mean.items()}
    assert model.totals == pytest.approx({name: figures[0] for name, figures in samples.totals.items()})

    assets, crews = (model.agents.select(agent_type=kind) for kind in (wearsim.Asset, wearsim.Crew))
    for name in ("preventive_cost", "corrective_cost", "operating_cost", "total_cost", "failures"):
        assert sum(assets.get(name)) == pytest.approx(rows[name].sum(), abs=1e-9)
    assert sum(assets.get("downtime_hours")) == pytest.approx(rows["downtime_hours"].sum())
    if study.operations.couples_assets:
        assert sum(crews.get("hours")) == pytest.approx(rows["crew_hours"].sum())
    assert len(set(model.agents.get("unique_id"))) == len(model.agents)


@settings(max_examples=30)
@given(documents(models=("weibull", "rate"), horizon=12), st.sampled_from([0, 0.2]), st.integers(0, 999))
def test_skipping_idle_periods_changes_no_bit(document, share_of_work, seed):
    """The engine skips them, and a model that is observed does not."""
    for kind in document["types"].values():
        kind["decide"], kind["actions"][0] = "each_period", {"name": "none"}
    study = wearsim.load_study(document | {"operations": {"crews": 1} if seed % 2 else {}})
    plan = random_plan(study, seed).plan
    policy = planned("sparse", plan * (np.random.default_rng(seed).random(plan.shape) < share_of_work))
    assert finished(study, policy, seed).datacollector.model_vars == by_period(study, policy, seed, 0)


@pytest.mark.parametrize(
    "kind",
    [
        {"model": "weibull", "scale": 9, "shape": 2, "age": 1, "actions": [{"name": "none", "ageing": 1.5}]},
        {"model": "weibull", "scale": 1e4, "shape": 2, "age": 1e7},
        {"model": "weibull", "scale": 9, "shape": 0.5, "age": 3, "actions": [{"name": "none", "restore": 1}]},
        {"model": "rate", "rate": 0.1},
        {"model": "rate", "rate": 0.1, "actions": [{"name": "none", "multiplier": 1.5}]},
        {"model": "rate", "rate": 0.1, "actions": [{"name": "none", "cost": 1}]},
        {"model": "rate", "rate": 0.1, "actions": [{"name": "none", "hours": 1}]},
    ],
)
def test_only_assets_that_idle_throughout_are_left_out(kind):
    study = study_of(kind | {"repair_hours": 900}, 4, 60)
    rows = finished(study, "none").datacollector.model_vars
    assert 10 < sum(rows["failures"]) < 100
    assert rows == by_period(study, find_policy(study, "none"), 0, 0)


def one_crew(horizon=2):
    """Two services of 30 hours are asked for in each period of 24."""
    actions = [{"name": "none"}, {"name": "service", "cost": 5, "hours": 30}]
    kind = {"model": "weibull", "scale": 1e9, "shape": 2, "age": 7, "actions": actions}
    rows = [{"id": name, "type": "unit", "site": site} for name, site in (("a", "north"), ("b", "south"))]
    return study_of(kind, horizon, period="day", assets=rows, operations={"crews": 1})


def test_no_asset_idles_through_a_storm():
    study = in_scenario(
        study_of({"model": "rate", "rate": 0.2}, 6, 30, period="week", scenarios=STORMS), "stormy"
    )
    rows = finished(study, "none").datacollector.model_vars
    assert rows == by_period(study, find_policy(study, "none"), 0, 0)


def test_an_asset_that_has_idled_keeps_its_turn_for_the_crew():
    """`b` idles in the first two periods, while `a` is serviced. In the third, only the first in turn is."""
    plan = planned("both", np.array([[1, 0, 1], [0, 0, 1]], np.int16))
    events = event_logs(one_crew(3), plan, 0, [0])[0]
    assert [(event.asset, event.period) for event in events if event.kind == "dropped"] == [(1, 3)]


def test_a_step_is_a_period_and_the_agents_can_be_read_after_it():
    model = wearsim.model(one_crew(), {"a": ["service", "none"], "b": ["service", "service"]})
    assets, (crew,) = (model.agents_by_type[kind] for kind in (wearsim.Asset, wearsim.Crew))
    assert isinstance(model, mesa.Model)
    assert (model.running, model.period, assets.get("age"), crew.job) == (True, 0, [7, 7], None)
    assert assets.groupby(lambda asset: asset.labels["site"]).count() == {"north": 1, "south": 1}
    assert model.agents.groupby("type").count() == {"unit": 2, None: 1}

    model.step()
    assert (model.running, model.steps, model.env.now) == (True, 1, 24)
    assert assets.get(["id", "action", "age", "down"]) == [["a", "service", 8, True], ["b", "none", 8, False]]
    assert (crew.id, crew.job, crew.asset, crew.hours) == ("crew 1", "service", "a", 24)
    assert model.datacollector.model_vars["downtime_hours"] == [0]

    model.step()
    assert (model.running, model.env.now) == (False, 60)
    assert (assets.get("down"), crew.asset, crew.hours) == ([False, True], "b", 60)
    assert model.datacollector.model_vars["downtime_hours"] == [30, 30]
    assert model.datacollector.model_vars["availability"] == pytest.approx([0.5, 0.5])
    rows = model.datacollector.get_agent_vars_dataframe().set_index(["period", "id"])
    assert rows.index.tolist() == [(period, name) for period in (1, 2) for name in ("a", "b", "crew 1")]
    assert rows["total_cost_so_far"].dropna().tolist() == [5, 0, 5, 5]
    assert rows["hours_so_far"].dropna().tolist() == [24, 60]


def test_a_step_after_the_horizon_changes_nothing():
    model = finished(one_crew(), "always:service")
    before = model.totals, model.datacollector.get_agent_vars_dataframe()
    model.step()
    assert (model.running, model.period, model.totals) == (False, 2, before[0])
    assert len(model.datacollector.get_model_vars_dataframe()) == 2
    assert model.datacollector.get_agent_vars_dataframe().equals(before[1])


def test_the_true_state_and_the_reading_are_those_of_the_event_log():
    study = example("inspection", "horizon=30")
    events = wearsim.simulate(study, "on-alarm", replications=3, log=2, engine="agents").events()
    rows = finished(study, "on-alarm", replication=2).datacollector.get_agent_vars_dataframe()
    readings = events[events["event"] == "reading"]
    assert rows[["reading", "state"]].to_numpy().tolist() == readings[["detail", "state"]].to_numpy().tolist()
    assert rows["state"].nunique() > 1


def test_a_collector_of_the_users_own_is_filled_in_its_place():
    model = wearsim.model(one_crew(3), "always:service")
    model.datacollector = mesa.DataCollector({"hour": lambda model: model.calendar.period_end})
    model.run_model()
    assert model.datacollector.model_vars == {"hour": [24, 48, 72]}


def batch(parameters, **options):
    if "rng" in inspect.signature(mesa.batch_run).parameters and "seed" in parameters:
        options["rng"] = parameters.pop("seed")
    return pd.DataFrame(mesa.batch_run(wearsim.model, parameters, display_progress=False, **options))


@pytest.mark.parametrize("every", [1, -1])
def test_batch_run_gives_each_periods_figures_beside_its_agents(every):
    study = example("repair-shop", "horizon=3")
    parameters = {"study": study, "policy": ["none", Responsive()], "seed": [4, 5], "replication": range(2)}
    runs = batch(parameters, data_collection_period=every).groupby("RunId")
    assert len(runs) == 8
    for _, run in runs:
        periods, first = run.drop_duplicates("period"), run.iloc[0]
        failures = by_period(study, find_policy(study, "none"), first["seed"], first["replication"])[
            "failures"
        ]
        assert periods["period"].tolist() == ([1, 2, 3] if every == 1 else [3])
        assert periods["failures"].tolist() == failures[-len(periods) :]
        assert run[run["period"] == 3]["failures_so_far"].sum() == sum(failures)


def test_batch_run_gives_the_same_in_processes():
    study = one_crew()
    parameters = {"study": study, "policy": ["always:service", random_plan(study, 0)]}
    here, there = (
        batch(parameters, number_processes=count).drop(columns=["study", "policy"]) for count in (1, 2)
    )
    assert there.sort_values(["RunId", "AgentID"], ignore_index=True).equals(here)


def test_the_engine_steps_the_same_mesa_model_and_collects_nothing(monkeypatch):
    ran, run_model = [], mesa.Model.run_model
    monkeypatch.setattr(mesa.Model, "run_model", lambda model: (run_model(model), ran.append(model)))
    monkeypatch.setattr(mesa.DataCollector, "collect", None)
    wearsim.simulate(one_crew(), "always:service", replications=3, workers=1)
    assert len(ran) >= 3
    assert ran[0].steps >= 2
    assert len(ran[0].agents_by_type[wearsim.Asset]) == 2
    assert isinstance(wearsim.model(one_crew(), "none"), type(ran[0]))


@pytest.mark.parametrize("steps", [0, 1, 2])
def test_a_model_is_freed_at_any_step(steps):
    model = wearsim.model(example("spare-parts", "horizon=2"), "none")
    for _ in range(steps):
        model.step()
    mesa.Agent(model)
    model = weakref.ref(model)
    gc.collect()
    assert model() is None


class FailsOnce:
    failed = False

    def reset(self):
        pass

    def decide(self, asset, fleet):
        if fleet.period == 2 and not self.failed:
            self.failed = True
            raise KeyError("tariff")


def test_a_policys_error_ends_the_model_but_not_the_engine():
    model, job = wearsim.model(one_crew(3), FailsOnce()), make_job(one_crew(3), FailsOnce())
    for run in (model.run_model, lambda: job.outcomes(range(1))):
        with pytest.raises(wearsim.InputError, match=r"period 2: .*KeyError"):
            run()
    assert (model.running, model.period) == (False, 1)
    assert job.outcomes(range(2)).ledgers.shape[:2] == (2, 3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"seed": -1}, "seed: -1 cannot be used"),
        ({"seed": "1"}, "seed: '1' cannot be used"),
        ({"replication": 1.5}, "replication: 1.5 cannot be used"),
        ({"replication": True}, "replication: True cannot be used"),
        ({"replication": 2**70}, "replication: .* is too large"),
        ({"policy": "nothing"}, "nothing"),
        ({"policy": 3}, "policy"),
        ({"study": 3}, "not a study"),
        ({"scenario": "wet"}, "unknown scenario"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(wearsim.InputError, match=words):
        wearsim.model(**{"study": one_crew(), "policy": "none"} | arguments)


def test_loading_the_agents_leaves_the_programs_start_method_alone():
    script = (
        "import multiprocessing, wearsim.sim.agents.engine; print(multiprocessing.get_start_method(True))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "None"
