"""On a cluster of two worker processes on loopback."""

import os
import socket
import time
from contextlib import contextmanager

import numpy as np
import pytest

from tests.studies import example
from wearsim.api.compare import compare
from wearsim.api.stress import stress
from wearsim.policies.lookup import find_policy
from wearsim.sim import cluster
from wearsim.sim.replicate import replicate
from wearsim.support.errors import InputError
from wearsim.support.progress import listening

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.slow]


@pytest.fixture(scope="module")
def client():
    keys = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "silence_logs": 60,
    }
    quiet = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(**keys, **quiet) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client
        while cluster._clients:
            cluster._clients.popitem()[1].close()


def assert_same(one, other):
    assert all(np.array_equal(one.totals[name], other.totals[name]) for name in one.totals)
    assert all(np.array_equal(one.period_std[name], other.period_std[name]) for name in one.totals)
    assert np.array_equal(one.by_type, other.by_type)


def test_a_policy_class_from_a_script_runs_there_and_its_errors_come_back(client):
    class Cautious:
        action = "maintain"

        def decide(self, asset, fleet):
            return self.action if asset.reading != "L" else None

    study, policy = example("inspection"), Cautious()
    assert_same(replicate(study, policy, 300, scheduler=client), replicate(study, policy, 300, workers=1))
    policy.action = "scrap"
    with pytest.raises(InputError, match="scrap"):
        replicate(study, policy, 300, scheduler=client)


@pytest.mark.parametrize("kind", [ValueError, RuntimeError, OSError, TimeoutError])
def test_an_error_in_a_task_is_reported_as_itself(client, kind):
    class Faulty:
        def __init__(self):
            self.database = "sensors"

        def decide(self, asset, fleet):
            return None

        def __setstate__(self, state):
            raise kind("the sensor database is down")

    with pytest.raises(kind, match=r"^the sensor database is down") as caught:
        replicate(example("one-element"), Faulty(), 10, scheduler=client)
    assert type(caught.value) is kind
    assert "__setstate__" in [entry.name for entry in caught.traceback]


def test_a_policy_that_cannot_be_sent_is_not_blamed_on_the_scheduler(client):
    class Connected:
        def decide(self, asset, fleet):
            return None

        def __getstate__(self):
            raise RuntimeError("connections are not pickled")

    with pytest.raises(InputError, match="cannot be sent to a cluster: connections"):
        replicate(example("one-element"), Connected(), 10, scheduler=client)


def test_compare_and_stress_give_what_they_give_locally(client):
    study, address = example("one-element"), client.scheduler.address
    for command, policy in ((compare, ["none", "always:minimal"]), (stress, "always:minimal")):
        assert (
            command(study, policy, replications=200, scheduler=address).to_dict()
            == command(study, policy, replications=200).to_dict()
        )


def test_a_worker_killed_half_way_changes_nothing(client):
    study, count = example("mixed-grid"), 20_000
    policy, victim = find_policy(study, "none"), next(iter(client.run(os.getpid).values()))

    class WorkerKiller:
        done = 0

        def announce(self, _):
            pass

        @contextmanager
        def task(self, *_):
            yield self.advance

        def advance(self, amount):
            if self.done < count / 2 <= self.done + amount:
                os.kill(victim, 9)
            self.done += amount

    with listening(WorkerKiller()):
        there = replicate(study, policy, count, scheduler=client)
    # The scheduler lists the dead worker for a moment, so wait for two that answer.
    for _ in range(600):
        alive = client.run(os.getpid, on_error="ignore")
        if len(alive) == 2:
            break
        time.sleep(0.1)
    assert len(alive) == 2
    assert victim not in alive.values()
    assert_same(there, replicate(study, policy, count))


def test_a_worker_with_another_version_is_refused_by_name(client):
    def pretend(version):
        import wearsim

        version, wearsim.__version__ = wearsim.__version__, version
        return version

    study, worker = example("one-element"), next(iter(client.nthreads()))
    real = client.run(pretend, "0.0.1", workers=[worker])[worker]
    try:
        with pytest.raises(InputError, match=f"{worker} has wearsim 0.0.1"):
            replicate(study, find_policy(study, "none"), 10, scheduler=client)
    finally:
        client.run(pretend, real, workers=[worker])


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_or_silent_scheduler_is_a_clear_error(listens, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound, so that nobody else can be there
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match=f"{address} cannot be reached"):
            cluster.connect(address)
