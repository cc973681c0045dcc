import shutil
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

from tests.studies import example
from wearsim import evaluate, run, validate
from wearsim.cli.main import app
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.examples import example_folder
from wearsim.sim import checkpoints
from wearsim.sim.job import Job, make_job
from wearsim.sim.replicate import replicate
from wearsim.support.errors import InputError

STUDY = example("grid-2")
POLICY = find_policy(STUDY, "always:minimal")
OTHER_OBJECTIVE = example("grid-2", "goal.minimize='failures'").goal.objective
SIZE = make_job(STUDY, POLICY).chunk_size


def simulate(folder, chunks=5, study=STUDY, policy=POLICY, **keys):
    return replicate(study, policy, int(chunks * SIZE), checkpoint=folder, workers=1, audit=False, **keys)


def assert_same(one, other):
    for name in one.totals:
        assert np.array_equal(one.totals[name], other.totals[name])
        assert np.array_equal(one.period_std[name], other.period_std[name])
    assert np.array_equal(one.watched["fec"], other.watched["fec"])
    assert np.array_equal(one.objective, other.objective)
    assert np.array_equal(one.by_type, other.by_type)


@pytest.fixture
def simulated(monkeypatch):
    """The chunks that were really simulated."""
    chunks, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, chunk: chunks.append(chunk) or run(job, chunk))
    return chunks


@pytest.mark.parametrize("damage", ["cut short", "a flipped bit", "garbage appended"])
def test_a_damaged_journal_costs_only_what_follows_the_damage(tmp_path, simulated, damage):
    whole = simulate(tmp_path)
    (journal,) = tmp_path.glob("*.journal")
    content = bytearray(journal.read_bytes())
    middle = len(content) // 2
    content[middle] ^= damage == "a flipped bit"
    journal.write_bytes(
        {"cut short": content[:middle], "garbage appended": content + b"\xff" * 99}.get(damage, content)
    )
    simulated.clear()
    assert_same(simulate(tmp_path), whole)
    assert len(simulated) == (0 if damage == "garbage appended" else 3)
    simulated.clear()
    assert_same(simulate(tmp_path), whole)
    assert not simulated


def test_a_longer_run_builds_on_a_shorter_one(tmp_path, simulated):
    simulate(tmp_path, 2.5)
    simulated.clear()
    resumed = simulate(tmp_path, 4)
    assert simulated == [range(2 * SIZE, 3 * SIZE), range(3 * SIZE, 4 * SIZE)]
    assert_same(resumed, simulate(None, 4))


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"first": SIZE},
        {"study": example("grid-2", "types.fuse.failure_cost=5")},
        {"study": example("grid-2", "network.switching_hours=2")},
        {"study": example("grid-2", "operations.skipped_work=0.1")},
        {"study": replace(STUDY, goal=replace(STUDY.goal, objective=OTHER_OBJECTIVE))},
        {"policy": replace(POLICY, plan=POLICY.plan * (np.arange(3) > 0))},
    ],
)
def test_chunks_of_another_study_policy_or_seed_are_never_mixed_in(tmp_path, change):
    simulate(tmp_path, 2)
    assert_same(simulate(tmp_path, 2, **change), simulate(None, 2, **change))


def test_a_full_disk_is_a_clear_error_and_the_run_resumes(tmp_path, simulated):
    resource = pytest.importorskip("resource", reason="only POSIX can limit the size of files")
    whole = simulate(tmp_path / "measure")
    size, limits = (
        next((tmp_path / "measure").glob("*.journal")).stat().st_size,
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (size // 2, limits[1]))
    try:
        with pytest.raises(InputError, match=r"cannot be saved.*Free some space"):
            simulate(tmp_path / "full")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    simulated.clear()
    assert_same(simulate(tmp_path / "full"), whole)
    assert len(simulated) == 3


def test_a_killed_command_resumes_to_the_same_result(cli, tmp_path):
    options = ["--policy", "none", "--replications", 20_000, "--engine", "compiled", "--json"]
    command = ["validate", example_folder("grid-2"), *options]
    process = subprocess.Popen(
        [sys.executable, "-m", "wearsim", *map(str, command), "--out", tmp_path / "out"]
    )
    while process.poll() is None and not any(
        path.stat().st_size > 2e5 for path in tmp_path.glob("out/.chunks/*.journal")
    ):
        time.sleep(0.01)
    process.kill()
    process.wait()
    assert not (tmp_path / "out" / "results.json").exists()
    unbroken = validate(STUDY, "none", replications=20_000, engine="compiled").to_dict()
    assert cli(*command, "--out", "out").json["metrics"] == unbroken["metrics"]
    assert not (tmp_path / "out" / ".chunks").exists()


def test_only_the_work_of_an_earlier_run_is_announced(tmp_path, monkeypatch):
    said = []
    monkeypatch.setattr(checkpoints, "announce", said.append)
    simulate(tmp_path / "ours", 2)
    simulate(tmp_path / "ours", 3)
    assert not said
    simulate(shutil.copytree(tmp_path / "ours", tmp_path / "found"))
    assert said == [f"Resuming: {3 * SIZE:,} replications were saved by an earlier run."]


def test_a_shorter_run_leaves_the_chunks_of_a_longer_one(tmp_path, simulated):
    simulate(tmp_path, 5)
    simulate(tmp_path, 2.5)
    simulated.clear()
    simulate(tmp_path, 5)
    assert not simulated


def interrupt_after(monkeypatch, chunks):
    """Ctrl-C, in place of the simulation of the chunk after so many."""
    left, simulate_chunk = iter(range(chunks, -(10**6), -1)), Job.run

    def counted(job, chunk):
        if next(left) == 0:
            raise KeyboardInterrupt
        return simulate_chunk(job, chunk)

    monkeypatch.setattr(Job, "run", counted)


def validated(out, chunks, **keys):
    return validate(STUDY, POLICY, replications=chunks * SIZE, engine="compiled", workers=1, out=out, **keys)


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("wearsim.report.export.png_of", lambda chart: b"")


@pytest.mark.usefixtures("undrawn")
def test_run_resumes_every_simulation_that_it_had_done(tmp_path, monkeypatch):
    done, simulate_chunk = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, chunk: done.append(chunk) or simulate_chunk(job, chunk))
    monkeypatch.setattr(Job, "chunk_size", 64)
    how = {"replications": 3000, "time_budget": 0.05, "engine": "compiled", "workers": 1, "out": tmp_path}
    with monkeypatch.context() as patch:
        patch.setattr("wearsim.results.result.Result.save", lambda *_: None)  # as if killed just before
        first = run(example("one-element"), **how).to_dict()
    assert sum(map(len, done)) > 3000
    done.clear()
    second = run(example("one-element"), **how).to_dict()
    assert all(chunk.start == 0 and len(chunk) <= 64 for chunk in done)  # a single chunk is never saved
    assert (second["stress"], second["savings"]) == (first["stress"], first["savings"])
    assert second["validation"]["metrics"] == first["validation"]["metrics"]
    assert not (tmp_path / ".chunks").exists()


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    "other",
    [
        lambda out: validated(out, 2, seed=1),
        lambda out: validated(out, 4),
        lambda out: evaluate(STUDY, POLICY, out=out),
    ],
    ids=["another seed", "fewer replications", "no simulation"],
)
def test_a_run_that_ends_leaves_the_chunks_of_one_that_has_not(tmp_path, monkeypatch, simulated, other):
    interrupt_after(monkeypatch, 3)
    with pytest.raises(KeyboardInterrupt):
        validated(tmp_path, 6)
    other(tmp_path)
    simulated.clear()
    validated(tmp_path, 6)
    assert all(chunk.start >= 3 * SIZE for chunk in simulated)
    assert not (tmp_path / ".chunks").exists()


@pytest.mark.usefixtures("undrawn")
def test_the_chunks_of_a_live_run_stay_even_if_another_has_done_the_same(tmp_path, simulated):
    job, live = make_job(STUDY, POLICY), checkpoints.Checkpoints(tmp_path / ".chunks")
    chunks = list(job.chunks(0, 3 * SIZE))
    list(live.resume(job, chunks, lambda missing: (job.run(chunk) for chunk in missing)))
    validated(tmp_path, 3)
    assert len(list(live.resume(job, chunks, None))) == len(simulated) == 3
    live.discard()
    assert not (tmp_path / ".chunks").exists()


def test_ctrl_c_promises_to_resume_only_what_is_saved(tmp_path, monkeypatch, capfd):
    def interrupted(chunks, *options):
        command = ["validate", str(example_folder("grid-2")), "--policy", "always:minimal", *options]
        command += ["--replications", str(9 * SIZE), "--engine", "compiled", "--workers", "1"]
        with monkeypatch.context() as patch:
            interrupt_after(patch, chunks)
            assert app(command, standalone_mode=False) == 130
        return capfd.readouterr().err.splitlines()[-1]

    monkeypatch.chdir(tmp_path)
    promise = "Interrupted. {:,} replications are saved in out, and the same command will resume from them"
    assert interrupted(2) == interrupted(0, "--out", "out") == "Interrupted."
    assert interrupted(2, "--out", "out") == promise.format(2 * SIZE) + "."
    assert interrupted(1, "--out", "out") == promise.format(3 * SIZE) + "."
    assert interrupted(0, "--out", "out", "--seed", "1").endswith("earlier runs saved in out is still there.")
    monkeypatch.setattr(sys, "argv", ["wearsim", "run", "--time-limit=5"])
    assert interrupted(0, "--out", "out").startswith(
        promise.format(3 * SIZE) + " if it finds the same policy"
    )
