"""Roughly how much work one replication is: enough to size chunks and runs, and to refuse a runaway study.

Time is reckoned from counted work at nominal speeds, and never read from the clock. So the same seed
gives the same chunks, and the same number of replications, on any machine.
"""

from typing import NamedTuple

import numpy as np

from wearsim.policies.policy import PLANNED, Policy
from wearsim.policies.thresholds import foreseen_plan
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import AnyPolicy
from wearsim.sim.roster import MOST_SHIFTS_FOR_A_JOB, roster_of
from wearsim.sim.storms import climate_of
from wearsim.support.arrays import ActionIndices, Bools, Floats, Ints
from wearsim.support.errors import InputError, refusal

MOST_FAILURES_OF_ASSET = 1_000_000  # in one replication
MOST_FAILURES = 100_000_000
_CURE = "Check the scale, shape, age, rate and multipliers, and that they are in periods."


class _Costs(NamedTuple):
    """Seconds of one modest core. A fast one takes about half."""

    replication: float
    period: float  # of a replication's ledger
    asset: float
    visit: float  # to an asset in one period
    spell: float  # of weather, for an ageing asset
    failure: float
    ageing_failure: float
    outage: float  # that is booked load by load
    load: float  # that such an outage interrupts


_NOMINAL = {
    "compiled": _Costs(5e-7, 1.5e-7, 3e-9, 5e-8, 3e-8, 4e-8, 1.2e-7, 3e-7, 1e-8),
    "queues": _Costs(5e-7, 3e-7, 5e-8, 2e-7, 6e-8, 3e-7, 5e-7, 3e-7, 1e-8),  # the compiled engine's
    "agents": _Costs(1e-4, 1e-5, 1.2e-5, 7e-6, 1.5e-6, 4e-5, 4e-5, 1.5e-4, 5e-8),
}


class Workload(NamedTuple):
    """Of one replication. The arrays are by asset, and an `engine` is "agents" or "compiled"."""

    failures: Floats
    scheduled: Bools  # until it fails, what it does is the same in every replication
    ageing: Bools
    horizon: int
    spells: float  # changes of weather
    has_queues: bool = False
    stints: Floats | float = 0.0  # of crews: one for each planned job, and each shift that a job outlasts
    planned_outages: Floats | None = None  # None unless outages are booked load by load
    loads: Floats | float = 0.0  # that an outage has to look at

    @property
    def outages(self) -> float:
        return 0.0 if self.planned_outages is None else float((self.failures + self.planned_outages).sum())

    def _costs(self, engine: str) -> _Costs:
        return _NOMINAL["queues" if self.has_queues and engine == "compiled" else engine]

    def asset_seconds(self, engine: str) -> Floats:
        costs = self._costs(engine)
        visits = costs.visit * self.horizon + costs.spell * self.spells * self.ageing
        failing = self.failures * np.where(self.ageing, costs.ageing_failure, costs.failure)
        failing = failing + self.stints * costs.failure
        if self.planned_outages is not None:
            failing += (self.failures + self.planned_outages) * (costs.outage + costs.load * self.loads)
        return np.asarray(
            costs.asset + np.where(self.scheduled & (engine == "compiled"), 0, visits) + failing
        )

    def seconds(self, engine: str) -> float:
        costs = self._costs(engine)
        return costs.replication + costs.period * self.horizon + float(self.asset_seconds(engine).sum())

    def having(self, failures: float) -> "Workload":
        """With a count of all failures, from a pilot run, in place of the guess."""
        guess = self.failures + 1e-12
        return self._replace(failures=failures * guess / guess.sum())


def runs_from_events(study: Study) -> bool:
    """Whether assets share anything, so that the compiled engine must take them together."""
    return study.operations.couples_assets or study.groups is not None


def runaway(study: Study, asset: int) -> InputError:
    problem = f"it would fail more than {MOST_FAILURES_OF_ASSET:,} times in one replication"
    return refusal(study.origin.file, f"asset '{study.assets.ids[asset]}'", problem, _CURE)


def workload_of(study: Study, policy: AnyPolicy) -> Workload:
    """Refuses a study with more failures than can be simulated."""
    climate, failures = climate_of(study), np.zeros(len(study.assets))
    stretch = 1 - (climate.factor - 1) * np.expm1(-climate.per_hour * climate.hours)
    plan = foreseen_plan(study, policy) if isinstance(policy, Policy) else None
    for kind, members in zip(study.types, study.members, strict=True):
        with np.errstate(over="ignore", invalid="ignore"):
            failures[members] = _failures(
                study, kind, members, None if plan is None else plan[members], stretch
            )
    if not failures.max() <= MOST_FAILURES_OF_ASSET:
        raise runaway(study, int(failures.argmax()))
    if failures.sum() > MOST_FAILURES:
        problem = (
            f"one replication would have about {failures.sum():.0e} failures; the most is {MOST_FAILURES:,}"
        )
        raise refusal(study.origin.file, "", problem, _CURE)
    scheduled, has_queues = np.zeros(len(failures), bool), runs_from_events(study)
    if isinstance(policy, Policy) and plan is not None and not (climate.per_hour or has_queues):
        scheduled = _scheduled(study, policy, plan)
    ageing = np.array([kind.ages for kind in study.types])[study.assets.type_index]
    workload = Workload(
        failures, scheduled, ageing, study.horizon, 2 * climate.per_hour * climate.horizon_hours
    )
    if study.zones is not None:
        workload = workload._replace(planned_outages=_planned_outages(study, plan), loads=_loads_paid(study))
    return (
        workload._replace(has_queues=True, stints=_stints(study, plan, failures)) if has_queues else workload
    )


def _planned_outages(study: Study, plan: ActionIndices | None) -> Floats:
    outages = np.zeros(len(study.assets))
    for kind, members in zip(study.types, study.members, strict=True):
        if plan is not None and kind.interrupts_by_work:
            decisions = plan[members, : 1 if kind.decides_once else None]
            outages[members] = kind.effect("interrupts")[decisions].sum(axis=1)
    return outages


def _loads_paid(study: Study) -> Floats | float:
    assert study.network is not None
    if study.network.loads.compensation is None:
        return 0.0
    zones = study.network.topology.zones
    return np.asarray((zones.protection.end - zones.protection.first)[zones.device[study.zones]], dtype=float)


def _stints(study: Study, plan: ActionIndices | None, failures: Floats) -> Floats:
    roster, stints = roster_of(study.operations.shift), np.zeros(len(failures))
    shift_hours = roster.end - roster.start
    for kind, members in zip(study.types, study.members, strict=True):
        if plan is not None:
            hours = np.array([action.hours.mean for action in kind.actions])
            each = (np.arange(len(hours)) > 0) + np.minimum(hours / shift_hours, MOST_SHIFTS_FOR_A_JOB)
            stints[members] = each[plan[members, : 1 if kind.decides_once else None]].sum(axis=1)
        if not study.operations.callout:
            stints[members] += failures[members] * min(
                kind.repair_hours.mean / shift_hours, MOST_SHIFTS_FOR_A_JOB
            )
    return stints


def _scheduled(study: Study, policy: Policy, plan: ActionIndices) -> Bools:
    """Those whose actions no reading, renewal, skipping or random duration can change."""
    scheduled = np.zeros(len(plan), bool)
    for kind, members in zip(study.types, study.members, strict=True):
        by_chance = np.array([action.hours.kind != "fixed" for action in kind.actions])
        by_chance[1:] |= study.operations.skipped_work > 0
        reacts = (policy.reaction_of[members] != PLANNED) & (kind.after_failure == "renew")
        reacts |= study.counts_future and kind.after_failure != "minimal"  # its end state is left to chance
        reacts |= kind.after_failure == "retire" and kind.interrupts_by_work  # and so are its planned outages
        scheduled[members] = ~(by_chance[plan[members]].any(axis=1) | reacts | (kind.chain is not None))
    return scheduled


def _failures(
    study: Study, kind: AssetType, assets: Ints, plan: ActionIndices | None, stretch: float
) -> Floats | float:
    """Without a plan, each period has the mildest action: only a hopeless study is refused then."""
    fleet = study.assets
    if kind.chain:
        return study.horizon * float(kind.chain.failure.mean())
    if kind.model == "risk":
        return study.horizon * fleet.probability[assets]

    def effect(name: str, mildest: float) -> Floats:
        shape = (len(assets), study.horizon)
        return np.full(shape, mildest) if plan is None else kind.effect(name)[plan]

    fresh = np.arange(study.horizon) < (1 if kind.decides_once else study.horizon)
    if (life := kind.life) is None:
        growth = np.where(fresh, effect("multiplier", kind.effect("multiplier").min()), 1.0).cumprod(axis=1)
        return np.asarray(stretch * fleet.rate[assets] * np.nan_to_num(growth).sum(axis=1).clip(max=1e300))
    scale, shape = fleet.scale[assets], fleet.shape[assets]
    ageing = effect("ageing", kind.effect("ageing").min()) / scale[:, None]
    if kind.after_failure == "renew":
        lives = ageing.sum(axis=1) / life.characteristic_life(shape)
        lives *= stretch ** (1 / np.maximum(life.weibull_slope(shape), 1))
        return np.asarray(np.minimum(lives, 1) + lives)
    kept = 1 - fresh * effect("restore", kind.effect("restore").max())
    age, hazard = fleet.age[assets] / scale, np.zeros(len(assets))
    for period in range(study.horizon):
        hazard += life.hazard_gain(age * kept[:, period], ageing[:, period], shape)
        age = age * kept[:, period] + ageing[:, period]
    return np.minimum(stretch * hazard, 1 if kind.after_failure == "retire" else np.inf)
