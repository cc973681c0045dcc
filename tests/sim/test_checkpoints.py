import shutil
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

from tests.studies import example
from wearsim import validate
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.examples import example_folder
from wearsim.sim import checkpoints
from wearsim.sim.job import Job, make_job
from wearsim.sim.replicate import replicate
from wearsim.support.errors import InputError

STUDY = example("grid-2")
POLICY = find_policy(STUDY, "always:minimal")
SIZE = make_job(STUDY, POLICY).chunk_size


def simulate(folder, chunks=5, study=STUDY, policy=POLICY, **keys):
    return replicate(study, policy, int(chunks * SIZE), checkpoint=folder, workers=1, audit=False, **keys)


def assert_same(one, other):
    for name in one.totals:
        assert np.array_equal(one.totals[name], other.totals[name])
        assert np.array_equal(one.period_std[name], other.period_std[name])
    assert np.array_equal(one.watched["fec"], other.watched["fec"])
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
    (journal,) = tmp_path.iterdir()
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
        next((tmp_path / "measure").iterdir()).stat().st_size,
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
        path.stat().st_size > 2e5 for path in tmp_path.glob("out/.chunks/*")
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
