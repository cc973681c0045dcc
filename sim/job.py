"""A simulation that can be sent anywhere, and run there one chunk of replications at a time."""

import math
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cache, cached_property, lru_cache
from numbers import Integral
from typing import Any, Literal, Protocol

from wearsim.policies.policy import Policy, check_fit
from wearsim.scenarios.metrics import COLUMNS
from wearsim.scenarios.study import Study
from wearsim.sim.draws import Keys, replication_keys
from wearsim.sim.end_states import end_places
from wearsim.sim.protocol import AnyPolicy, is_custom
from wearsim.sim.tally import Outcomes, Tally, tally_of, watched_count
from wearsim.sim.workload import Workload, workload_of
from wearsim.support import limits
from wearsim.support.errors import Faults, refusal, suggest

ENGINES = ("auto", "agents", "compiled")
LAST_REPLICATION = 2**62
MOST_WATCHED = 500_000_000  # figures kept for period limits: 4 GB
_WIDE_CHUNK = 256
_END_NUMBERS = 4_000_000  # in a chunk's end states
_OUTAGES = 1_000_000  # in its log
_CHUNK_NUMBERS = 125_000  # in its ledgers, which then stay in the processor's cache


class Engine(Protocol):
    def run(self, keys: Keys) -> Outcomes:
        """The replications that have these keys. Several threads may call it at once."""


@dataclass(frozen=True, eq=False)
class Job:
    """Make one with `make_job`. A pickled job leaves its preparation behind."""

    study: Study
    policy: AnyPolicy
    engine: Literal["agents", "compiled"]
    seed: int
    workload: Workload

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def chunk_size(self) -> int:
        """A power of two that depends on what is simulated, never on where."""
        numbers, seconds = (
            self.study.horizon * (COLUMNS + 2 * len(self.study.areas)),
            self.workload.seconds(self.engine),
        )
        if self.engine == "agents":
            size = min(0.4 / seconds, _CHUNK_NUMBERS / numbers)
        else:  # a chunk schedules each asset once, so it should be wide; yet Ctrl-C waits for it
            wide = min(_WIDE_CHUNK, 1.0 / seconds, 20 * _CHUNK_NUMBERS / numbers)
            size = max(wide, min(0.1 / seconds, _CHUNK_NUMBERS / numbers))
        size = min(
            size, _END_NUMBERS / (end_places(self.study)[-1] + 1), _OUTAGES / (self.workload.outages + 1)
        )
        return int(2 ** max(0, math.floor(math.log2(size))))

    def chunks(self, first: int, replications: int) -> Iterator[range]:
        """The replications' numbers, cut at the multiples of `chunk_size`."""
        size, end = self.chunk_size, first + replications
        for start in range(first - first % size, end, size):
            yield range(max(start, first), min(start + size, end))

    @cached_property
    def _prepared(self) -> Engine:
        if self.engine == "agents":
            from wearsim.sim.agents.engine import AgentEngine  # imports Mesa

            return AgentEngine(self.study, self.policy)
        from wearsim.sim.compiled.engine import CompiledEngine  # imports Numba

        assert isinstance(self.policy, Policy)
        return CompiledEngine(self.study, self.policy, self.workload.scheduled, self.workload.outages)

    def prepare(self) -> None:
        """Import, tabulate and compile now, instead of in the first `run`."""
        _ = self._prepared

    def outcomes(self, chunk: range) -> Outcomes:
        outcomes = self._prepared.run(replication_keys(self.seed, chunk))
        if self.study.fixed_cost:
            outcomes.ledgers[:] += self.study.fixed_ledger
        return outcomes

    def run(self, chunk: range) -> Tally:
        return tally_of(self.study, self.outcomes(chunk))


def make_job(study: Study, policy: AnyPolicy, engine: str = "auto", seed: int = 0) -> Job:
    """Checks the policy against the study, and settles what `auto` means."""
    check_arguments(study, engine=engine, seed=seed)
    if not is_custom(policy):
        check_fit(study, policy)
    elif engine == "compiled":
        problem = "the compiled engine cannot simulate a policy written in Python"
        raise refusal(study.origin.file, "--engine", problem, "Use auto or agents.")
    agents = is_custom(policy) or engine == "agents"
    return Job(study, policy, "agents" if agents else "compiled", int(seed), workload_of(study, policy))


def check_arguments(
    study: Study,
    *,
    replications: int | None = None,
    seed: int = 0,
    first: int = 0,
    engine: str = "auto",
    workers: int | None = None,
) -> None:
    """Quick enough to call before any long work, such as optimising the policy."""
    faults = Faults()
    ranges = {
        "--replications": (1 if replications is None else replications, 1, limits.REPLICATIONS),
        "--seed": (seed, 0, None),
        "first": (first, 0, LAST_REPLICATION),
        "--workers": (1 if workers is None else workers, 1, None),
    }
    for option, (value, least, most) in ranges.items():
        whole = isinstance(value, Integral) and not isinstance(value, bool)
        if not whole or value < least or (most is not None and value > most):
            span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
            faults.add("", option, f"{value!r} cannot be used", f"Give a whole number {span}.")
    if engine not in ENGINES:
        faults.add("", "--engine", f"unknown engine '{engine}'", suggest(str(engine), ENGINES))
    faults.raise_any()
    each = watched_count(study) * study.horizon
    if each * (replications or 1) > MOST_WATCHED:
        problem = f"each replication keeps {each:,} figures for the period limits, too many for so long a run"
        raise refusal(study.origin.file, "--replications", problem, f"Give at most {MOST_WATCHED // each:,}.")


def pack_job(job: Job) -> bytes:
    """cloudpickle can send a policy class that was defined in the user's script or in a notebook."""
    import cloudpickle

    return bytes(cloudpickle.dumps(job))


@lru_cache(maxsize=1)
def unpack_job(packed: bytes) -> Job:
    job: Job = pickle.loads(packed)  # from the process that asked for the work
    return job


def release_probe() -> Callable[[], str]:
    """A function that names the release wherever it runs.

    It is nested and imports for itself, so that it travels to a worker by value: that worker's
    wearsim may be too old to have it, or absent.
    """

    def probe() -> str:
        import hashlib
        import importlib
        from pathlib import Path

        digest = hashlib.sha256()
        try:
            for layer in ("support", "scenarios", "policies", "sim"):
                folder = Path(importlib.import_module(f"wearsim.{layer}").__path__[0])
                for source in sorted(folder.rglob("*.py"), key=lambda path: path.parts):
                    digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
        except ImportError:
            return "no wearsim"
        return f"wearsim {importlib.import_module('wearsim').__version__} ({digest.hexdigest()[:8]})"

    return probe


@cache
def release() -> str:
    """Which wearsim this is. Chunks from two releases must never meet in one result."""
    return release_probe()()
