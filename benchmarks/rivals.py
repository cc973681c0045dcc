"""Other simulators of the same studies. Each rival gives its mean failures in a replication.

All but the NumPy sampler are for `peer-500`: Weibull lives, renewed by exponential repairs.
RePyability also takes `repair-shop`: constant rates, and shared crews.
"""

import random
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
import simpy

from wearsim.policies.closed_forms.expected import asset_ledgers
from wearsim.policies.closed_forms.tariff import tariff
from wearsim.policies.policy import Policy
from wearsim.scenarios.asset_types import Chain
from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

Rival = Callable[[int], float]  # from a number of replications


def _in_hours(study: Study) -> tuple[Floats, Floats, float, float]:
    """The scales, the shapes, the mean repair time and the horizon."""
    assets, horizon = study.assets, study.horizon * study.period_hours
    ages = study.types[0].life is not None
    scales, shapes = (assets.scale, assets.shape) if ages else (1 / assets.rate, np.ones(len(assets)))
    return scales * study.period_hours, shapes, study.types[0].repair_hours.mean, horizon


def bare_simpy(study: Study) -> Rival:
    scales, shapes, repair, horizon = _in_hours(study)
    units, rng = list(zip(scales.tolist(), shapes.tolist(), strict=True)), random.Random(0)

    def unit(env: simpy.Environment, scale: float, shape: float, failures: list[float]) -> Iterator[Any]:
        while True:
            yield env.timeout(rng.weibullvariate(scale, shape))
            failures.append(env.now)
            yield env.timeout(rng.expovariate(1 / repair))

    def run(replications: int) -> float:
        failures: list[float] = []
        for _ in range(replications):
            env = simpy.Environment()
            for scale, shape in units:
                env.process(unit(env, scale, shape, failures))  # type: ignore[arg-type]
            env.run(until=horizon)
        return len(failures) / replications

    return run


def simprocesd(study: Study) -> Rival:
    from simprocesd.model import System
    from simprocesd.model.factory_floor import Maintainer, PartProcessor

    scales, shapes, repair, horizon = _in_hours(study)
    units, rng = list(zip(scales.tolist(), shapes.tolist(), strict=True)), random.Random(0)

    class Unit(PartProcessor):  # type: ignore[misc]
        def __init__(self, scale: float, shape: float, maintainer: Any) -> None:
            super().__init__()
            self.life, self.failures, self.maintainer = (scale, shape), 0, maintainer
            self.add_shutdown_callback(self.call_for_repair)
            self.add_restored_callback(self.draw_life)

        def initialize(self, env: Any) -> None:
            super().initialize(env)
            self.draw_life()

        def draw_life(self, *_: object) -> None:
            self.schedule_failure(self.env.now + rng.weibullvariate(*self.life))

        def call_for_repair(self, _: object, is_failure: bool, __: object) -> None:
            if is_failure:
                self.failures += 1
                self.maintainer.create_work_order(self)

        def get_work_order_duration(self, _: object) -> float:
            return rng.expovariate(1 / repair)

    def run(replications: int) -> float:
        failures = 0
        for _ in range(replications):
            system, maintainer = System(), Maintainer()
            machines = [Unit(scale, shape, maintainer) for scale, shape in units]
            system.simulate(horizon, print_summary=False)
            failures += sum(machine.failures for machine in machines)
        return failures / replications

    return run


def repyability(study: Study) -> Rival:
    """Its Numba engine on a series system, with the exact methods that it would add turned off."""
    import surpyval
    from repyability import RepairableRBD

    scales, shapes, repair, horizon = _in_hours(study)
    repairs = surpyval.Exponential.from_params([1 / repair])
    units = {
        name: {"reliability": surpyval.Weibull.from_params([scale, shape]), "repairability": repairs}
        for name, scale, shape in zip(study.assets.ids, scales, shapes, strict=True)
    }
    series = list(zip(["in", *units], [*units, "out"], strict=True))
    system = RepairableRBD(series, units, repair_crews=study.operations.crews)
    plain = {"engine": "numba", "curve_points": study.horizon, "control_variate": False, "conditional": False}

    def run(replications: int) -> float:
        result = system.availability(horizon, mc_samples=replications, seed=0, **plain)
        # It counts no unit's failures, but their hours down give them, to a thousandth.
        down = float(sum(result.node_downtime.values())) / replications
        if study.operations.crews is None:
            return down / repair
        return (len(units) * horizon - down) / float(scales[0])  # waits lengthen those, but not the hours up

    return run


def repyability_bank(study: Study) -> Rival:
    """Its Numba engine on `pump-bank`: some pumps, of which a number are needed, and then a header."""
    import surpyval
    from repyability import RepairableRBD

    assert study.groups is not None
    fleet, horizon = study.assets, study.horizon * study.period_hours
    repairs = {name: study.type_of(asset).repair_hours.mean for asset, name in enumerate(fleet.ids)}
    units = {
        name: {
            "reliability": surpyval.Exponential.from_params([rate / study.period_hours]),
            "repairability": surpyval.Exponential.from_params([1 / repairs[name]]),
        }
        for name, rate in zip(fleet.ids, fleet.rate, strict=True)
    }
    *pumps, header = fleet.ids
    edges = [*(("in", pump) for pump in pumps), *((pump, header) for pump in pumps), (header, "out")]
    system = RepairableRBD(edges, units, k={header: int(study.groups.needed[study.groups.of_asset[0]])})
    plain = {"engine": "numba", "curve_points": study.horizon, "control_variate": False, "conditional": False}

    def run(replications: int) -> float:
        down = system.availability(horizon, mc_samples=replications, seed=0, **plain).node_downtime
        return float(sum(down[name] / repairs[name] for name in units)) / replications

    return run


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _draw_lives(scales: Floats, shapes: Floats, repair: float, horizon: float, replications: int) -> int:
    failures = 0
    for _ in range(replications):
        for unit in range(len(scales)):
            now = scales[unit] * np.random.weibull(shapes[unit])  # noqa: NPY002
            while now < horizon:
                failures += 1
                now += np.random.exponential(repair) + scales[unit] * np.random.weibull(shapes[unit])  # noqa: NPY002
    return failures


def plain_numba(study: Study) -> Rival:
    """It draws a Weibull life for every asset, and only counts the failures."""
    return lambda replications: float(_draw_lives(*_in_hours(study), replications)) / replications


def numpy_sampler(study: Study, policy: Policy, batch: int = 200) -> Rival:
    """It draws for every asset and period, many replications at once, and fills in ledgers.

    It is let off lightly: it ignores downtime, takes no readings, and books every failure at its mean cost.
    """
    rng, parts = np.random.default_rng(0), []
    for assets, ledgers in asset_ledgers(study, policy):
        kind, plan = study.type_of(assets[0]), policy.plan[assets]
        each_failure = tariff(study, kind, assets).failure[np.arange(len(assets))[:, None], plan]
        parts.append((kind, plan.T.copy(), ledgers[..., Column.FAILURES].T.copy(), each_failure))

    def run(replications: int) -> float:
        ledgers = np.zeros((replications // batch, study.horizon, batch, COLUMNS))
        for ledger in ledgers:
            for kind, plan, means, each_failure in parts:
                if kind.chain:
                    draws = _markov_failures(kind.chain, plan, batch, rng)
                elif kind.model == "risk":
                    draws = (rng.random((batch, len(mean))) < mean for mean in means)
                else:
                    draws = (rng.poisson(mean, (batch, len(mean))) for mean in means)
                for period, failures in enumerate(draws):
                    ledger[period] += failures.astype(float) @ each_failure[:, period]
        return float(ledgers[..., Column.FAILURES].sum(axis=1).mean())

    return run


def _markov_failures(chain: Chain, plan: Ints, batch: int, rng: np.random.Generator) -> Iterator[Any]:
    shape, moves = (batch, plan.shape[1]), chain.transition.cumsum(axis=-1)
    state = np.searchsorted(chain.initial.cumsum()[:-1], rng.random(shape))
    for actions in plan:
        failed = rng.random(shape) < chain.failure[actions, state]
        yield failed
        chance = rng.random(shape)
        onward = sum(moves[actions, state, edge] < chance for edge in range(len(chain.states) - 1))
        state = np.where(failed, 0, onward) if chain.renews else np.asarray(onward)
