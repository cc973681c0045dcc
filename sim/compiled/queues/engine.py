"""The Python that gives the event loop room to work in."""

import math

import numpy as np

from wearsim.scenarios.asset_types import duration_of
from wearsim.scenarios.study import Study
from wearsim.sim.compiled.jit import cached_kernel
from wearsim.sim.compiled.queues.event_list import CLOCK
from wearsim.sim.compiled.queues.heap import ENTRY
from wearsim.sim.compiled.queues.kernel import QueueWork, run_queues
from wearsim.sim.compiled.queues.plant import (
    DEPOT,
    FIGURES,
    GROUP,
    JOB,
    JOINT,
    PATH,
    PLANNED_JOB,
    STORE,
    Staffing,
)
from wearsim.sim.compiled.storm_table import StormTable
from wearsim.sim.compiled.tables import ABSENT, Records, Tables
from wearsim.sim.draws import Keys, law_of
from wearsim.sim.operations import PlannedJobs, operation_names, utilisation
from wearsim.sim.roster import endless_job, roster_of
from wearsim.sim.workload import runaway
from wearsim.support.arrays import Floats, Ints

_RUN_QUEUES = cached_kernel(run_queues)


class Queues:
    """`order` is that in which the assets' planned work is begun."""

    def __init__(self, study: Study, tables: Tables, order: Ints) -> None:
        operations, self._study, self._tables, self._order = study.operations, study, tables, order
        store_of, stores, claims = np.full(len(study.types), ABSENT), list[object](), 0
        for number, (kind, members) in enumerate(zip(study.types, study.members, strict=True)):
            if spares := operations.spares.get(kind.name):
                store_of[number] = len(stores)
                stores.append((spares.stock, 0, claims, 0, law_of(duration_of(spares.lead_hours))))
                claims += len(members)
        self._stores = np.array(stores, STORE)
        # The customers who wait for a repair count first, and then those whom switching brings back.
        customers = -np.column_stack(study.assets.interruption[:2])
        urgency = np.unique(customers, axis=0, return_inverse=True)[1].ravel().astype(float)
        crews = float(operations.crews or math.inf)
        self._staffing = Staffing(
            crews,
            roster_of(operations.shift),
            operations.callout,
            not operations.couples_assets,
            urgency,
            store_of,
        )
        self._groups = np.zeros(len(study.groups or ()), GROUP)
        for name in ("parent", "spare", "downtime_cost", "setup_cost") if study.groups else ():
            self._groups[name] = getattr(study.groups, name)
        self._room = 2 ** (len(study.assets) + 8).bit_length()  # for events, and for planned jobs under way

    def run(
        self, tables: Tables, keys: Keys, storms: StormTable, ledgers: Floats, by_type: Floats, ends: Floats
    ) -> Floats:
        """Fills the ledgers, and returns the figures of `operation_names` by replication."""
        work = self._run(
            tables, keys, storms, ledgers, by_type, ends, np.empty((len(keys), 0, 0), PLANNED_JOB)
        )
        work.figures["crew_utilisation"] = utilisation(self._study, work.depots["hours_on_shift"])
        names = operation_names(self._study)
        return np.column_stack([work.figures[name] for name in names]) if names else np.empty((len(keys), 0))

    def planned_jobs(
        self, keys: Keys, storms: StormTable, ledgers: Floats, by_type: Floats, ends: Floats
    ) -> PlannedJobs:
        jobs = np.zeros((len(keys), *self._tables.plan.shape), PLANNED_JOB)
        jobs["start"] = np.nan
        self._run(self._tables, keys, storms, ledgers, by_type, ends, jobs)
        return PlannedJobs(jobs["start"], jobs["hours"])

    def _run(
        self,
        tables: Tables,
        keys: Keys,
        storms: StormTable,
        ledgers: Floats,
        by_type: Floats,
        ends: Floats,
        planned_jobs: Records,
    ) -> QueueWork:
        """Where the events or the jobs outgrow their arrays, it begins again with larger ones."""
        room = self._room
        while True:
            work = self._work(room, storms, ledgers, by_type, ends, planned_jobs)
            tables.logged[0] = 0
            stopped = _RUN_QUEUES(tables, work, keys)
            if stopped == ABSENT:
                return work
            if hours := work.depots[stopped]["endless_hours"]:
                raise endless_job(self._study, hours)
            if not work.clocks[stopped]["is_full"]:
                raise runaway(self._study, work.depots[stopped]["endless_asset"])
            ledgers[:], by_type[:], self._room = 0, 0, (room := 2 * room)

    def _work(
        self,
        room: int,
        storms: StormTable,
        ledgers: Floats,
        by_type: Floats,
        ends: Floats,
        planned_jobs: Records,
    ) -> QueueWork:
        assets, count = len(self._order), len(ledgers)
        return QueueWork(
            self._staffing,
            self._order,
            clocks=np.zeros(count, CLOCK),
            depots=np.zeros(count, DEPOT),
            figures=np.zeros(count, FIGURES),
            entries=np.empty((3, room), ENTRY),
            paths=np.zeros(assets, PATH),
            jobs=np.empty(assets + room, JOB),
            stores=self._stores.copy(),
            groups=self._groups.copy(),
            joint=np.zeros(len(self._tables.reactions), JOINT),
            repairs=np.empty(assets, ENTRY),
            claims=np.empty(assets, ENTRY),
            planned=np.empty(assets, np.int64),
            beliefs=np.empty((assets, 2 * self._tables.chains["states"].max(initial=0))),
            storms=storms,
            ledgers=ledgers,
            by_type=by_type,
            ends=ends,
            planned_jobs=planned_jobs,
        )
