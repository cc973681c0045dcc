"""The compiled engine's kernels, and the Python that gives them room to work in."""

import numpy as np

from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.scenarios.study import Study
from wearsim.sim.collector import rarely_collecting
from wearsim.sim.compiled.course import STAGE
from wearsim.sim.compiled.jit import cached_kernel
from wearsim.sim.compiled.lanes import LANES
from wearsim.sim.compiled.lives import Walk, walk
from wearsim.sim.compiled.markov import HIDDEN_LIFE, Watch, watch
from wearsim.sim.compiled.skies import Skies, draw_skies
from wearsim.sim.compiled.steady import STEADY_LIFE, Sweep, sweep
from wearsim.sim.compiled.tables import ABSENT, MARKOV, world_of
from wearsim.sim.compiled.waves import Wave
from wearsim.sim.draws import Keys
from wearsim.sim.storms import climate_of, most_edges
from wearsim.sim.tally import Outcomes
from wearsim.sim.workload import runaway
from wearsim.support.arrays import Bools, Floats

# Each is compiled when a study first needs it.
_DRAW_SKIES, _SWEEP = cached_kernel(draw_skies), cached_kernel(sweep)
_WATCH, _WALK = cached_kernel(watch), cached_kernel(walk)


class CompiledEngine:
    """Steady assets are swept, `markov` ones watched, and the rest walked."""

    def __init__(self, study: Study, policy: Policy, steady: Bools) -> None:
        self._study, self._world, self._climate = study, world_of(study, policy), climate_of(study)
        hidden = self._world.assets["model"] == MARKOV
        self._steady, self._hidden, self._others = map(np.flatnonzero, (steady, hidden, ~steady & ~hidden))
        self._most_states = int(self._world.chains["states"].max(initial=0))
        with rarely_collecting():
            self.run(np.zeros(0, np.uint64))  # compiles

    def run(self, keys: Keys) -> Outcomes:
        study, skies = self._study, self._skies(keys)
        ledgers = np.zeros((len(keys), study.horizon, COLUMNS))
        by_type = np.zeros((len(study.types), study.horizon, COLUMNS))
        if len(self._steady):
            self._sweep(keys, _wave(STEADY_LIFE, ledgers, by_type))
        if len(self._hidden):
            beliefs, wave = np.empty((len(keys), 2 * self._most_states)), _wave(HIDDEN_LIFE, ledgers, by_type)
            _WATCH(self._world, Watch(self._hidden, beliefs, wave.listed.copy(), skies, wave), keys)
        if len(self._others):
            endless = _WALK(self._world, Walk(self._others, skies, ledgers, by_type), keys)
            if endless != ABSENT:
                raise runaway(study, endless)
        for each in (ledgers, by_type):
            each[..., Column.UNAVAILABILITY] /= len(study.assets) * study.period_hours
        return Outcomes(ledgers, by_type, np.empty((len(keys), 0)))

    def _skies(self, keys: Keys) -> Skies:
        climate, count = self._climate, len(keys)
        edges = np.empty((count, most_edges(climate) if climate.per_hour else 1))
        skies = Skies(edges, np.zeros(count, np.int64), climate.factor, np.ones((count, self._study.horizon)))
        if climate.per_hour:
            _DRAW_SKIES(climate, skies, keys)
        return skies

    def _sweep(self, keys: Keys, wave: Wave) -> None:
        planned, by_type = np.zeros(wave.ledgers.shape[1:]), np.zeros_like(wave.by_type)
        course, fails = np.zeros(self._study.horizon, STAGE), np.empty(len(keys), bool)
        _SWEEP(
            self._world,
            Sweep(
                self._steady,
                course,
                np.zeros(len(course) + LANES),
                fails,
                np.empty_like(keys),
                planned,
                by_type,
                wave,
            ),
            keys,
        )


def _wave(life: np.dtype[np.void], ledgers: Floats, by_type: Floats) -> Wave:
    count = len(ledgers)
    return Wave(np.zeros(count, life), np.empty(count + 1, np.uint32), np.empty(count), ledgers, by_type)
