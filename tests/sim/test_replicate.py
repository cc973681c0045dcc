import gc
import pickle
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.studies import example, study_of
from wearsim.policies.lookup import find_policy
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.schema.scenarios import Storms
from wearsim.sim import audit, draws, pool
from wearsim.sim.agents.fleet import Fleet
from wearsim.sim.agents.wear import ContinuousWear
from wearsim.sim.job import make_job
from wearsim.sim.replicate import replicate
from wearsim.sim.tally import Merger
from wearsim.sim.workload import workload_of
from wearsim.support.errors import InputError

WEIBULL = {"model": "weibull", "scale": 2, "shape": 2, "failure_cost": 5, "repair_hours": 30}


def run(study, replications=4, policy="none", **how):
    return replicate(study, find_policy(study, policy), replications, **{"audit": False} | how)


def test_any_number_of_threads_gives_exactly_the_same_samples():
    one, two = (run(example("mixed-grid"), 9000, "always:replace", workers=workers) for workers in (1, 2))
    np.testing.assert_equal(vars(replace(one, seconds=0)), vars(replace(two, seconds=0)))


def test_a_replication_is_the_same_in_whichever_run_it_is_made():
    study = study_of(WEIBULL, 12)
    whole, part = run(study, 9000).objective, run(study, 5000, first=3999).objective
    assert part.tolist() == whole[3999:8999].tolist()
    assert run(study, 50, seed=1).objective.tolist() != whole[:50].tolist()


def test_merged_chunks_give_the_moments_of_all_replications():
    study = study_of(WEIBULL, 3, goal={"period_limits": {"failures": 9}})
    job, merger = make_job(study, do_nothing(study)), Merger(study, 700)
    for chunk in (range(1), range(1, 300), range(300, 700)):
        merger.add(job.run(chunk))
    samples, failures = (
        merger.samples(0, "compiled", 0),
        job.outcomes(range(700)).ledgers[..., Column.FAILURES],
    )
    assert samples.watched["failures"].tolist() == failures.tolist()
    assert samples.period_std["failures"] == pytest.approx(failures.std(axis=0, ddof=1))
    assert samples.by_type[0, :, Column.FAILURES] == pytest.approx(failures.mean(axis=0))


def test_what_is_the_same_in_every_replication_has_no_spread_at_all():
    samples = run(example("replacement"), 1025, "at-fifty")
    assert np.ptp(samples.totals["preventive_cost"]) == samples.period_std["preventive_cost"].max() == 0


def test_adding_and_reordering_assets_leaves_the_random_numbers_of_the_others_alone():
    rows = [{"id": name, "type": "unit"} for name in "abc"]
    more = [{"id": "new", "type": "unit", "failure_cost": 0}, *reversed(rows)]
    before, after = (run(study_of(WEIBULL, 3, assets=each), 200).objective for each in (rows, more))
    assert before.tolist() == after.tolist()


def test_policies_share_random_numbers_so_a_better_one_is_never_worse():
    actions = [{"name": "none"}, {"name": "trim", "multiplier": 0.9}]
    study = study_of({"model": "rate", "rate": 0.4, "actions": actions}, 5, 10)
    idle, trimmed = (run(study, 2000, name).totals["failures"] for name in ("none", "always:trim"))
    assert (trimmed <= idle).all()
    assert (trimmed < idle).any()


def test_a_pickled_job_gives_the_same_tally_without_its_preparation():
    study = study_of(WEIBULL, 3)
    job = make_job(study, do_nothing(study), "agents")
    tally = job.run(range(5))
    np.testing.assert_equal(pickle.loads(pickle.dumps(job)).run(range(5)), tally)


def test_finished_models_are_freed():
    run(example("repair-shop", "horizon=1"))
    gc.collect()
    assert not any(type(each) is Fleet for each in gc.get_objects())  # isinstance trips on dead proxies


def test_memory_does_not_grow_as_assets_times_replications():
    study = study_of({"model": "rate", "rate": 1e-4}, 10, 2000)
    run(study)
    tracemalloc.start()
    run(study, 50_000, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 50_000 / 4


@pytest.mark.parametrize("word", [0, 2**52 - 1])
def test_a_life_of_extreme_draws_ends_and_is_finite(word, monkeypatch):
    monkeypatch.setattr(draws, "word", lambda *_: word)
    study = example("mixed-grid", "period='day'", "horizon=2", "goal={}")
    totals = run(study, 1, "always:replace", engine="agents").totals
    assert np.isfinite(list(totals.values())).all()
    assert (totals["failures"] > 366) if word else (totals["failures"] == 0)


def test_auto_audits_the_compiled_engine_and_a_named_engine_does_not():
    study = study_of(WEIBULL, 3)
    assert (run(study, audit=True).engine, run(study, audit=True).audited) == ("compiled", 4)
    assert run(study, audit=True, engine="compiled").audited == 0


@pytest.mark.parametrize("budget", [audit.BUDGET_SECONDS, 0.001], ids=["whole fleet", "sample of assets"])
def test_the_audit_catches_an_engine_that_is_slightly_wrong(budget, monkeypatch):
    study, right = study_of(WEIBULL | {"repair_hours": 3000}, 3, 100), ContinuousWear.run
    monkeypatch.setattr(audit, "BUDGET_SECONDS", budget)
    assert run(study, audit=True).audited
    monkeypatch.setattr(ContinuousWear, "run", lambda wear, now: right(wear, now + 1))
    with pytest.raises(audit.AuditError, match=r"replication \d+, period \d+: the engines disagree"):
        run(study, audit=True)


@pytest.mark.parametrize("engine", ["compiled", "agents"])
@pytest.mark.parametrize(
    "kind",
    [
        {"model": "rate", "rate": 1e12},
        {"model": "rate", "rate": 1, "actions": [{"name": "none", "multiplier": 1e30}]},
        {"model": "weibull", "scale": 1e-3, "shape": 500},
        {"model": "weibull", "scale": 1e-12, "shape": 2, "after_failure": "renew"},
    ],
)
def test_a_study_with_absurdly_many_failures_is_refused(kind, engine):
    with pytest.raises(InputError, match=r"asset 'a'.*fail more than"):
        run(study_of(kind, 20), engine=engine)


def test_a_runaway_that_only_skipped_work_brings_about_is_refused_too():
    actions = [{"name": "none", "multiplier": 1e12}, {"name": "trim"}]
    study = study_of({"model": "rate", "rate": 1, "actions": actions}, operations={"skipped_work": 1})
    with pytest.raises(InputError, match="fail more than"):
        run(study, policy="always:trim")


@pytest.mark.parametrize("after", ["retire", "renew"])
def test_an_overflowing_hazard_that_the_first_failure_ends_is_simulated(after):
    kind = {"model": "weibull", "scale": 100, "shape": 500, "age": 1e6, "after_failure": after}
    assert run(study_of(kind, 3), audit=True).totals["failures"].tolist() == [1] * 4


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"replications": 0}, "--replications"),
        ({"replications": 10**9}, "10,000,000"),
        ({"replications": float("nan")}, "whole number"),
        ({"workers": 0}, "--workers"),
        ({"seed": -1}, "--seed"),
        ({"engine": "agent"}, "Did you mean 'agents'"),
    ],
)
def test_bad_arguments_are_refused_by_name(how, words):
    with pytest.raises(InputError, match=words):
        run(example("repair-shop"), **how)


def test_a_policy_of_another_study_is_refused():
    with pytest.raises(InputError, match="made for other assets"):
        replicate(study_of(WEIBULL, 4), find_policy(example("inspection"), "on-alarm"), 2)


def test_the_collector_is_left_as_it_was_even_after_a_policys_mistake():
    before, study = gc.get_threshold(), study_of(WEIBULL)
    with pytest.raises(InputError):
        replicate(study, SimpleNamespace(decide=lambda *_: "no such action"), 1)
    assert gc.get_threshold() == before
    assert before[0] < 100_000


def test_storms_count_in_the_reckoned_work():
    calm = study_of(WEIBULL, count=500)
    stormy = replace(calm, storms=Storms(per_period=20, hours=1, factor=2))
    usual, slower = (workload_of(each, do_nothing(each)).having(10) for each in (calm, stormy))
    assert slower.seconds("compiled") > 10 * usual.seconds("compiled")


def test_small_work_starts_no_process():
    pool.stop_processes()
    study = study_of(WEIBULL)
    list(
        pool.run_locally(
            make_job(study, do_nothing(study), "agents"), [range(1), range(1, 2), range(2, 3)], 2
        )
    )
    assert not pool._pools


UNGUARDED_SCRIPT = """
import os, pathlib, time
import wearsim
from wearsim.sim import pool
from wearsim.sim.job import make_job

print("started")
PARENT, pool.WORTH_PROCESSES, patience = os.getpid(), 0, 0.1

class Mine:
    def decide(self, asset, fleet):
        if os.getpid() == PARENT:
            time.sleep(patience)
        else:
            pathlib.Path("helped").touch()

kind = {"model": "rate", "rate": 3, "failure_cost": 1}
study = wearsim.load_study({"horizon": 1, "assets": [{"id": "a", "type": "t"}], "types": {"t": kind}})
job, chunks = make_job(study, Mine()), [range(number, number + 1) for number in range(600)]
shared = [tally.objective[0] for tally in pool.run_locally(job, chunks, 2)]
patience = 0
print(shared == job.run(range(600)).objective.tolist())
"""


@pytest.mark.skipif(pool.cores() < 2, reason="one core starts no processes")
def test_processes_run_a_class_from_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["started", "True"], "")
    assert (tmp_path / "helped").exists()
