"""What a chunk costs on a worker and on the way back, and from that what 100 workers would give."""

import pickle
import time

import wearsim
from benchmarks.timing import best_of, print_table
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.generators import generate_grid
from wearsim.scenarios.study import Study
from wearsim.sim.cluster import CHUNKS_PER_TASK
from wearsim.sim.job import make_job
from wearsim.sim.tally import Merger

WORKERS = 100
TASKS = 500
NETWORK = 125e6  # bytes a second into the client, on gigabit Ethernet


def scheduling_seconds() -> float:
    """Of the client and the scheduler together, for one task that does nothing."""
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        client.submit(abs, -1).result()
        start = time.perf_counter()
        for future in [client.submit(abs, number) for number in range(TASKS)]:
            future.result()
        return (time.perf_counter() - start) / TASKS


def row(name: str, study: Study, engine: str, scheduling: float) -> list[object]:
    job = make_job(study, find_policy(study, "none"), engine)
    work, tally = best_of(3, lambda: job.run(range(job.chunk_size)))
    pickled, chunks = pickle.dumps(tally), CHUNKS_PER_TASK[engine]
    merging, _ = best_of(3, lambda: Merger(study, job.chunk_size).add(pickle.loads(pickled)))
    network = chunks * len(pickled) / NETWORK
    serial = scheduling + chunks * merging + network
    speed_up = min(WORKERS * chunks * work / (chunks * work + scheduling), chunks * work / serial)
    times = (f"{1e3 * seconds:.1f} ms" for seconds in (chunks * work, serial, network))
    return [name, engine, f"{chunks * job.chunk_size:,}", *times, f"{speed_up:.0f} x"]


def main() -> None:
    scheduling = scheduling_seconds()
    studies = {
        name: wearsim.load_study(example_folder(name)) for name in ("grid-1", "peer-500", "repair-shop")
    }
    studies["a grid of 30,000 assets"] = wearsim.load_study(generate_grid(30_000))
    cases = [
        ("a grid of 30,000 assets", "compiled"),
        ("grid-1", "compiled"),
        ("peer-500", "compiled"),
        ("grid-1", "agents"),
        ("repair-shop", "agents"),
    ]
    header = [
        "study",
        "engine",
        "replications in a task",
        "on a worker",
        "in series",
        "of that, gigabit Ethernet",
        "100 workers, estimated",
    ]
    print_table("A cluster", header, (row(name, studies[name], engine, scheduling) for name, engine in cases))


if __name__ == "__main__":
    main()
