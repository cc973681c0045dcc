"""Running replications."""

import os
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from wearsim.scenarios.study import Study
from wearsim.sim.audit import audit_job
from wearsim.sim.checkpoints import checkpoints_in
from wearsim.sim.cluster import connect, run_on_cluster
from wearsim.sim.job import check_arguments, make_job
from wearsim.sim.pool import run_locally
from wearsim.sim.protocol import AnyPolicy, is_custom
from wearsim.sim.samples import Samples
from wearsim.sim.tally import Merger, Tallies
from wearsim.support.progress import task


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

    `policy` keeps its own beliefs, whatever `study` says. Where `auto` takes the compiled engine, the
    agent engine first replays a few replications, unless `audit` is off. `scheduler` is a Dask address or
    client. Finished chunks are kept in the folder `checkpoint`, and not simulated again.
    """
    check_arguments(study, replications=replications, seed=seed, first=first, engine=engine, workers=workers)
    client = None if scheduler is None else connect(scheduler)
    job = make_job(study, policy, engine, seed)
    job.prepare()
    audited = (
        audit_job(job, first, replications) if audit and (engine, job.engine) == ("auto", "compiled") else 0
    )
    merger, began = Merger(study, replications), time.perf_counter()

    def simulate(chunks: Sequence[range]) -> Tallies:
        return run_on_cluster(job, chunks, client) if client else run_locally(job, chunks, workers)

    chunks = list(job.chunks(first, replications))
    # Nothing shows whether a Python policy's code has changed since a chunk was saved, so none is.
    if checkpoint is None or is_custom(policy) or len(chunks) == 1:
        tallies = simulate(chunks)
    else:
        tallies = checkpoints_in(Path(checkpoint)).resume(job, chunks, simulate)
    with task("Simulating", replications) as advance, closing(tallies):
        for tally in tallies:
            merger.add(tally)
            advance(tally.replications)
    return merger.samples(job.seed, job.engine, time.perf_counter() - began, audited)
