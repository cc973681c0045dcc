"""Running replications."""

import os
import time
from contextlib import closing

from wearsim.scenarios.progress import task
from wearsim.scenarios.study import Study
from wearsim.sim.audit import audit_job
from wearsim.sim.job import check_arguments, make_job
from wearsim.sim.pool import run_locally
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.samples import Samples
from wearsim.sim.tally import Merger


def replicate(
    study: Study,
    policy: AnyPolicy,
    replications: int,
    *,
    seed: int = 0,
    first: int = 0,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
    audit: bool = True,
) -> Samples:
    """Simulate the replications numbered from `first`. The result never depends on `workers`.

    `study` is the world; `policy` keeps its own beliefs. Where `auto` takes the compiled engine, the
    agent engine first replays a few replications, unless `audit` is off.
    """
    check_arguments(study, replications=replications, seed=seed, first=first, engine=engine, workers=workers)
    job = make_job(study, policy, engine, seed)
    job.prepare()
    audited = (
        audit_job(job, first, replications) if audit and (engine, job.engine) == ("auto", "compiled") else 0
    )
    merger, began = Merger(study, replications), time.perf_counter()
    tallies = run_locally(job, list(job.chunks(first, replications)), workers)
    with task("Simulating", replications) as advance, closing(tallies):
        for tally in tallies:
            merger.add(tally)
            advance(tally.replications)
    return merger.samples(job.seed, job.engine, time.perf_counter() - began, audited)
