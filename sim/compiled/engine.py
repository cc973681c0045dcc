"""The compiled engine's kernels, and the Python that gives them room to work in."""

import numpy as np

from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import AREA_METRICS, COLUMNS, Column
from wearsim.scenarios.study import Study
from wearsim.sim.collector import rarely_collecting
from wearsim.sim.compiled.by_period import PeriodWork, run_by_period
from wearsim.sim.compiled.chunk import Chunk
from wearsim.sim.compiled.customers import Margins, book_outages, grid_of
from wearsim.sim.compiled.jit import cached_kernel
from wearsim.sim.compiled.markov import MARKOV_PATH, MarkovWork, run_markov
from wearsim.sim.compiled.queues.engine import Queues
from wearsim.sim.compiled.schedule import SCHEDULE_ENTRY
from wearsim.sim.compiled.scheduled import SCHEDULED_PATH, ScheduledWork, run_scheduled
from wearsim.sim.compiled.simd import VECTOR_WIDTH
from wearsim.sim.compiled.storm_table import StormTable, draw_storms
from wearsim.sim.compiled.tables import ABSENT, MARKOV, OUTAGE, Tables, tables_of
from wearsim.sim.draws import Keys
from wearsim.sim.end_states import end_places, end_values
from wearsim.sim.operations import PlannedJobs
from wearsim.sim.storms import climate_of, most_edges
from wearsim.sim.tally import Outcomes
from wearsim.sim.workload import runaway, runs_from_events
from wearsim.support.arrays import Bools, Floats

_SPARE_ROOM = 1.5  # in the log of outages
# Each is compiled when a study first needs it.
_DRAW_STORMS, _RUN_SCHEDULED = cached_kernel(draw_storms), cached_kernel(run_scheduled)
_RUN_MARKOV, _RUN_BY_PERIOD = cached_kernel(run_markov), cached_kernel(run_by_period)


class CompiledEngine:
    """Assets that share crews, spares or groups run together, from an event list.

    Otherwise each goes to one of three kernels: for `markov` assets, for scheduled ones, or for the rest.
    """

    def __init__(self, study: Study, policy: Policy, scheduled: Bools, outages: float = 0.0) -> None:
        """`outages` is a guess at their number in a replication."""
        self._study, self._tables, self._climate = study, tables_of(study, policy), climate_of(study)
        markov = self._tables.assets["model"] == MARKOV
        self._scheduled, self._markov, self._others = map(
            np.flatnonzero, (scheduled, markov, ~scheduled & ~markov)
        )
        self._end_places = end_places(study)
        self._most_states = int(self._tables.chains["states"].max(initial=0))
        self._queues = Queues(study, self._tables, policy.order) if runs_from_events(study) else None
        self.grid = None if study.zones is None else grid_of(study, self._tables.assets["key"])
        self._outages = 0.0 if self.grid is None else outages
        with rarely_collecting():
            self.run(np.zeros(0, np.uint64))  # compiles

    def run(self, keys: Keys, margins: Margins | None = None) -> Outcomes:
        study, storms, room = self._study, self._storms(keys), int(_SPARE_ROOM * self._outages * len(keys))
        while True:  # where the outages outgrow their log, once more
            tables = self._tables._replace(outages=np.empty(room, OUTAGE), logged=np.zeros(1, np.int64))
            (ledgers, by_type), ends = self._empty_ledgers(len(keys)), self._empty_ends(len(keys))
            if self._queues:
                figures = self._queues.run(tables, keys, storms, ledgers, by_type, ends)
            else:
                figures = np.empty((len(keys), 0))
                self._run_apart(tables, keys, storms, ledgers, by_type, ends)
            if tables.logged[0] <= room:
                break
            room = int(tables.logged[0])
            self._outages = room / max(len(keys), 1)
        by_area = np.zeros((len(keys), len(study.areas), len(AREA_METRICS), study.horizon))
        if self.grid is not None:
            book_outages(
                self.grid, tables.outages[: tables.logged[0]], keys, (ledgers, by_type, by_area), margins
            )
        if study.counts_future:
            values = end_values(study, self._end_places, ends)
            ledgers[:, -1, Column.END_VALUE], by_type[:, -1, Column.END_VALUE] = (
                values.cumsum(axis=1)[:, -1],
                values.sum(axis=0),
            )
        for each in (ledgers, by_type):
            each[..., Column.UNAVAILABILITY] /= len(study.assets) * study.period_hours
            if study.groups:
                each[..., Column.SYSTEM_UNAVAILABILITY] = each[..., Column.OUTAGE] / (
                    len(study.groups.tops) * study.period_hours
                )
        return Outcomes(ledgers, by_type, figures, by_area)

    def planned_jobs(self, keys: Keys) -> PlannedJobs:
        """For a study in which work can have to wait."""
        assert self._queues is not None
        return self._queues.planned_jobs(
            keys, self._storms(keys), *self._empty_ledgers(len(keys)), self._empty_ends(len(keys))
        )

    def _empty_ends(self, replications: int) -> Floats:
        return np.zeros((replications, self._end_places[-1]))

    def _empty_ledgers(self, replications: int) -> tuple[Floats, Floats]:
        shape = self._study.horizon, COLUMNS
        return np.zeros((replications, *shape)), np.zeros((len(self._study.accounts), *shape))

    def _run_apart(
        self, tables: Tables, keys: Keys, storms: StormTable, ledgers: Floats, by_type: Floats, ends: Floats
    ) -> None:
        if len(self._scheduled):
            self._run_scheduled(tables, keys, _chunk(SCHEDULED_PATH, ledgers, by_type), ends)
        if len(self._markov):
            beliefs = np.empty((len(keys), 2 * self._most_states))
            chunk = _chunk(MARKOV_PATH, ledgers, by_type)
            work = MarkovWork(self._markov, beliefs, chunk.listed.copy(), storms, ends, chunk)
            _RUN_MARKOV(tables, work, keys)
        if len(self._others):
            endless = _RUN_BY_PERIOD(tables, PeriodWork(self._others, storms, ledgers, by_type, ends), keys)
            if endless != ABSENT:
                raise runaway(self._study, endless)

    def _storms(self, keys: Keys) -> StormTable:
        climate, count = self._climate, len(keys)
        edges = np.empty((count, most_edges(climate) if climate.per_hour else 1))
        storms = StormTable(
            edges, np.zeros(count, np.int64), climate.factor, np.ones((count, self._study.horizon))
        )
        if climate.per_hour:
            _DRAW_STORMS(climate, storms, keys)
        return storms

    def _run_scheduled(self, tables: Tables, keys: Keys, chunk: Chunk, ends: Floats) -> None:
        planned, by_type = np.zeros(chunk.ledgers.shape[1:]), np.zeros_like(chunk.by_type)
        schedule, fails = np.zeros(self._study.horizon, SCHEDULE_ENTRY), np.empty(len(keys), bool)
        _RUN_SCHEDULED(
            tables,
            ScheduledWork(
                self._scheduled,
                schedule,
                np.zeros(len(schedule) + VECTOR_WIDTH),
                fails,
                np.empty_like(keys),
                planned,
                by_type,
                ends,
                chunk,
            ),
            keys,
        )


def _chunk(path: np.dtype[np.void], ledgers: Floats, by_type: Floats) -> Chunk:
    count = len(ledgers)
    return Chunk(np.zeros(count, path), np.empty(count + 1, np.uint32), np.empty(count), ledgers, by_type)
