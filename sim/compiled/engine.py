"""The compiled engine's loop over replications, and the Python that feeds it."""

from typing import NamedTuple

import numpy as np
from numba.core import event

from wearsim.policies.policy import Policy
from wearsim.scenarios.arrays import Floats, Ints
from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.scenarios.progress import announce
from wearsim.scenarios.study import Study
from wearsim.sim.compiled.booking import Books
from wearsim.sim.compiled.jit import cached_kernel, inlined
from wearsim.sim.compiled.lives import live_at_risk, live_wearing
from wearsim.sim.compiled.markov import live_hidden
from wearsim.sim.compiled.tables import ABSENT, MARKOV, RISK, World, world_of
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
def _walk(world: World, work: Walk, keys: Keys) -> int:
    """Returns an asset that fails without end, or `ABSENT`."""
    for replication in range(len(keys)):
        books = Books(work.ledgers[replication], work.by_type)
        weather = draw_weather(work.climate, keys[replication], work.edges)
        for place in range(len(work.assets)):
            asset = world.assets[work.assets[place]]
            key = keys[replication] + asset.key
            if asset.model == MARKOV:
                live_hidden(world, books, asset, key, weather, work.belief)
            elif asset.model == RISK:
                live_at_risk(world, books, asset, key, weather)
            elif not live_wearing(world, books, asset, key, weather):
                return int(asset.index)
    return ABSENT


_walk_kernel = cached_kernel(_walk)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba tells it of each compilation, and not of a load from the cache."""

    announced = False

    def on_start(self, _: object) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            announce("Compiling the simulator. This takes some seconds, the first time only.")

    def on_end(self, _: object) -> None:
        pass


class CompiledEngine:
    def __init__(self, study: Study, policy: Policy) -> None:
        self._study, self._world, self._climate = study, world_of(study, policy), climate_of(study)
        self._walked = np.arange(len(study.assets))
        with event.install_listener("numba:compile", _Announcer()):
            self.run(np.zeros(0, np.uint64))

    def run(self, keys: Keys) -> Outcomes:
        study, world = self._study, self._world
        ledgers = np.zeros((len(keys), study.horizon, COLUMNS))
        by_type = np.zeros((len(study.types), study.horizon, COLUMNS))
        edges, belief = (
            np.empty(most_edges(self._climate)),
            np.empty(2 * world.chains["states"].max(initial=0)),
        )
        endless = _walk_kernel(
            world, Walk(self._walked, self._climate, edges, belief, ledgers, by_type), keys
        )
        if endless != ABSENT:
            raise runaway(study, endless)
        for each in (ledgers, by_type):
            each[..., Column.UNAVAILABILITY] /= len(study.assets) * study.period_hours
        return Outcomes(ledgers, by_type, np.empty((len(keys), 0)))
