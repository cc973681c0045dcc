"""Replaying a few of the compiled engine's replications on the agent engine."""

import math
from dataclasses import fields, replace
from weakref import WeakKeyDictionary

import numpy as np

from wearsim.policies.policy import AgeTrigger, Policy
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.metrics import AREA_METRICS, Column
from wearsim.scenarios.network import Interruption
from wearsim.scenarios.study import Study
from wearsim.sim.job import Job, make_job
from wearsim.sim.tally import Outcomes
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import Fault, InputError

MOST_REPLAYED, MOST_REPLAYED_WITH_QUEUES = 10, 3  # with queues, one slip changes all that follows it
BUDGET_SECONDS = 0.5  # as `Workload` estimates them
TOLERANCE = 1e-7  # of a column's greatest amount; the engines add and round in different orders
# `run` simulates one plan many times.
_PASSED: WeakKeyDictionary[Study, dict[object, int]] = WeakKeyDictionary()


class AuditError(InputError):
    """The engines disagree. That is a fault of wearsim's, but the user has a way round it."""


def audit_job(job: Job, first: int, replications: int) -> int:
    """How many replications were replayed and found the same.

    Where a whole one would be too slow, it is replayed for a sample of the assets, with their share of
    the crews.
    """
    passed = _PASSED.setdefault(job.study, {})
    key = job.policy, job.seed, first, min(replications, MOST_REPLAYED)
    if key not in passed:
        passed[key] = _audit(job, first, replications)
    return passed[key]


def _audit(job: Job, first: int, replications: int) -> int:
    seconds = job.workload.asset_seconds("agents")
    if seconds.sum() > BUDGET_SECONDS:
        sample = _affordable_sample(job)
        if not len(sample):
            return 0
        job = _for_assets(job, sample)
    most = MOST_REPLAYED_WITH_QUEUES if job.workload.has_queues else MOST_REPLAYED
    count = int(min(replications, most, max(1, BUDGET_SECONDS // seconds.sum())))
    numbers = range(first, first + count)
    compiled, agents = (_figures(each.outcomes(numbers)) for each in (job, replace(job, engine="agents")))
    names = [each.name.lower() for each in Column]
    names += [f"{metric} in {area}" for area in job.study.areas for metric in AREA_METRICS]
    allowed = TOLERANCE * np.abs(agents).max(axis=(0, 1)) + 1e-9
    for row, period, column in np.argwhere(~(np.abs(compiled - agents) <= allowed))[:1]:
        place = f"seed {job.seed}, replication {first + row}, period {period + 1}"
        found = f"{compiled[row, period, column]:.9g} compiled, {agents[row, period, column]:.9g} by agents"
        problem = f"the engines disagree on {names[column]}: {found}"
        cure = "This is a fault in wearsim: please report it, and use --engine agents meanwhile."
        raise AuditError([Fault(job.study.origin.file, place, problem, cure)])
    return count


def _figures(outcomes: Outcomes) -> Floats:
    """The ledgers, with more columns for the areas."""
    replications, areas, metrics, periods = outcomes.by_area.shape
    by_area = outcomes.by_area.reshape(replications, areas * metrics, periods).swapaxes(1, 2)
    return np.concatenate([outcomes.ledgers, by_area], axis=2)


def _affordable_sample(job: Job) -> Ints:
    seconds = job.workload.asset_seconds("agents")
    item = np.arange(len(seconds))
    if groups := job.study.groups:  # a top group goes whole
        item = np.where(groups.of_asset == NONE, item, len(item) + groups.top_of_asset)
    seconds = np.bincount(item, seconds).astype(float)
    order = np.random.default_rng(0).permutation(np.flatnonzero((seconds > 0) & (seconds <= BUDGET_SECONDS)))
    return np.flatnonzero(np.isin(item, order[seconds[order].cumsum() <= BUDGET_SECONDS]))


def _for_assets(job: Job, assets: Ints) -> Job:
    fleet, policy = job.study.assets, job.policy
    assert isinstance(policy, Policy)
    columns = {each.name: getattr(fleet, each.name) for each in fields(fleet)}
    fewer = replace(
        fleet,
        ids=tuple(fleet.ids[asset] for asset in assets),
        interruption=Interruption(*(column[assets] for column in fleet.interruption)),
        labels={},
        groups=(fleet.groups and fleet.groups.for_assets(assets)) or None,
        **{name: column[assets] for name, column in columns.items() if isinstance(column, np.ndarray)},
    )
    priority = None if policy.priority is None else policy.priority[assets]
    policy = replace(
        policy, plan=policy.plan[assets], reaction_of=policy.reaction_of[assets], priority=priority
    )
    followed = set(policy.reaction_of.tolist())
    reactions = (
        each if index in followed else AgeTrigger(0, 0.0) for index, each in enumerate(policy.reactions)
    )
    policy = replace(policy, reactions=tuple(reactions))
    crews = job.study.operations.crews
    study = job.study.with_operations(crews=crews and math.ceil(crews * len(assets) / len(fleet)))
    return make_job(replace(study, assets=fewer), policy, job.engine, job.seed)
