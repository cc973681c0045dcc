"""The compiled engine's kernel, and the Python that feeds it."""

from typing import NamedTuple

import numpy as np

from wearsim.policies.policy import Policy
from wearsim.scenarios.arrays import Bools, Floats, Ints
from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.scenarios.study import Study
from wearsim.sim.compiled.booking import Books
from wearsim.sim.compiled.course import STAGE
from wearsim.sim.compiled.jit import cached_kernel, inlined
from wearsim.sim.compiled.lives import live_at_risk, live_wearing
from wearsim.sim.compiled.markov import live_hidden
from wearsim.sim.compiled.steady import SUSPECT, Sweep, sweep
from wearsim.sim.compiled.tables import ABSENT, MARKOV, World, world_of, RISK
from wearsim.sim.draws import Keys
from wearsim.sim.storms import Climate, climate_of, draw_weather, most_edges
from wearsim.sim.tally import Outcomes
from wearsim.sim.workload import runaway


class Walk(NamedTuple):
    """One thread's work on the assets that are followed through every period."""

    assets: Ints
    climate: Climate
    edges: Floats
    belief: Floats
    ledgers: Floats
    by_type: Floats


@inlined
def _walk_hidden(world: World, work: Walk, keys: Keys) -> None:
    for replication in range(len(keys)):
        books = Books(work.ledgers[replication], work.by_type)
        weather = draw_weather(work.climate, keys[replication], work.edges)
        for place in range(len(work.assets)):
            asset = world.assets[work.assets[place]]
            live_hidden(world, books, asset, keys[replication] + asset.key, weather, work.belief)


@inlined
def _walk_others(world: World, work: Walk, keys: Keys) -> int:
    """Returns an asset that fails without end, or `ABSENT`."""
    for replication in range(len(keys)):
        books = Books(work.ledgers[replication], work.by_type)
        weather = draw_weather(work.climate, keys[replication], work.edges)
        for place in range(len(work.assets)):
            asset = world.assets[work.assets[place]]
            key = keys[replication] + asset.key
            if asset.model == RISK:
                live_at_risk(world, books, asset, key, weather)
            elif not live_wearing(world, books, asset, key, weather):
                return int(asset.index)
    return ABSENT


# Each is compiled when a study first needs it.
_STEADY, _HIDDEN, _OTHERS = map(cached_kernel, (sweep, _walk_hidden, _walk_others))


class CompiledEngine:
    def __init__(self, study: Study, policy: Policy, steady: Bools) -> None:
        self._study, self._world, self._climate = study, world_of(study, policy), climate_of(study)
        hidden = self._world.assets["model"] == MARKOV
        self._steady, self._hidden, self._others = map(np.flatnonzero, (steady, hidden, ~steady & ~hidden))
        self._most_states = int(self._world.chains["states"].max(initial=0))
        self.run(np.zeros(0, np.uint64))  # compiles

    def run(self, keys: Keys) -> Outcomes:
        study = self._study
        ledgers = np.zeros((len(keys), study.horizon, COLUMNS))
        by_type = np.zeros((len(study.types), study.horizon, COLUMNS))
        if len(self._steady):
            self._sweep(keys, ledgers, by_type)
        room = np.empty(most_edges(self._climate)), np.empty(2 * self._most_states)
        if len(self._hidden):
            _HIDDEN(self._world, Walk(self._hidden, self._climate, *room, ledgers, by_type), keys)
        if len(self._others):
            endless = _OTHERS(self._world, Walk(self._others, self._climate, *room, ledgers, by_type), keys)
            if endless != ABSENT:
                raise runaway(study, endless)
        for each in (ledgers, by_type):
            each[..., Column.UNAVAILABILITY] /= len(study.assets) * study.period_hours
        return Outcomes(ledgers, by_type, np.empty((len(keys), 0)))

    def _sweep(self, keys: Keys, ledgers: Floats, by_type: Floats) -> None:
        planned = Books(np.zeros(ledgers.shape[1:]), np.zeros_like(by_type))
        room = (
            np.zeros(self._study.horizon, STAGE),
            np.empty(len(keys), bool),
            np.empty(len(keys) + 1, SUSPECT),
        )
        _STEADY(self._world, Sweep(self._steady, *room, planned, ledgers, by_type), keys)
        ledgers += planned.ledger
        by_type += len(keys) * planned.by_type
        # Where failures took back all that was planned, rounding must not leave a trace.
        ledgers[np.abs(ledgers) < 1e-13 * np.abs(planned.ledger)] = 0
