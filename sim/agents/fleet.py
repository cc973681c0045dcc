"""The Mesa model: the assets, the calendar, and the policy that is asked at each period's start."""

import mesa
import simpy
from simpy.events import ProcessGenerator

from wearsim.scenarios.study import Study
from wearsim.sim.agents.asking import crashed, fresh_policy, unknown_action
from wearsim.sim.agents.asset import Asset
from wearsim.sim.agents.books import Books
from wearsim.sim.agents.catalogue import Entry
from wearsim.sim.agents.crews import Depot
from wearsim.sim.draws import asset_keys
from wearsim.sim.events import NO_ASSET, Event
from wearsim.sim.protocol import CustomPolicy, FleetView
from wearsim.sim.storms import climate_of, draw_weather, exposure, most_edges
from wearsim.support.errors import InputError


class Fleet(mesa.Model):  # type: ignore[misc]
    """It lives one replication after another."""

    def __init__(self, study: Study, policy: CustomPolicy) -> None:
        super().__init__(rng=0)  # never used: every draw is addressed
        self.study, self._policy = study, policy
        self.catalogue = {kind.name: Entry(kind) for kind in study.types}
        self.period_hours, self.skipped_work = study.period_hours, study.operations.skipped_work
        self._climate = climate_of(study)
        self._edges = [0.0] * most_edges(self._climate)
        keys = asset_keys(study.assets.ids).tolist()
        self.assets = [Asset(self, index, key) for index, key in enumerate(keys)]
        self._views = tuple(asset.view for asset in self.assets)
        self._let_go()

    def _let_go(self) -> None:
        """Mesa 3.3 would keep a model for ever, in the table by which it numbers new agents."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def live(self, key: int, *, logged: bool = False) -> Books:
        """One replication, until the last job is finished."""
        self.env = simpy.Environment()
        self.books = Books(self, logged=logged)
        self.view = FleetView(self._views, self.study.horizon)
        self.weather = draw_weather(self._climate, key, self._edges)
        self.depot = Depot(self) if self.study.operations.couples_assets else None
        for asset in self.assets:
            asset.begin(key)
        self.env.process(self._calendar(fresh_policy(self._policy)))
        try:
            _run(self.env)
        finally:
            for crew in self.depot.crews if self.depot else ():
                crew.remove()
            self._let_go()
        if self.books.log is not None:
            self.books.log += self._storms()
        return self.books

    def skip(self, asset: Asset, action: int) -> None:
        """Work that was asked for is not carried out."""
        self.books.note("skipped", asset.index, asset.entry.action_names[action])
        if self.depot:
            self.depot.skip()

    def _calendar(self, policy: CustomPolicy) -> ProcessGenerator:
        for period in range(self.study.horizon):
            self._open_period(period)
            self._ask(policy)
            yield self.env.timeout(self.period_hours)
            yield self.env.timeout(0)  # what ends with the period belongs to it
            for asset in self.assets:
                asset.close_period()

    def _open_period(self, period: int) -> None:
        self.period, self.view.period, self.view.committed = period, period + 1, 0.0
        self.period_start, self.period_end = period * self.period_hours, (period + 1) * self.period_hours
        self.stretch = exposure(self.weather, self.period_start, self.period_end) / self.period_hours
        if self.depot:
            self.view.spares = {name: int(store.level) for name, store in self.depot.stores.items()}
        for asset in self.assets:
            asset.wear.open_period()

    def _ask(self, policy: CustomPolicy) -> None:
        period, view = self.period + 1, self.view
        for asset in self.assets:
            if asset.retired or (period > 1 and asset.kind.decides_once):
                asset.run_on()
                continue
            try:
                answer = policy.decide(asset.view, view)
            except Exception as error:
                raise crashed(policy, asset.view, period, error) from error
            try:
                action = asset.entry.action_index[answer]
            except (KeyError, TypeError):
                raise unknown_action(policy, asset.view, period, answer) from None
            asset.take(action)

    def _storms(self) -> list[Event]:
        edges = self._edges[: self.weather.changes]
        return [
            Event("storm", NO_ASSET, int(start // self.period_hours) + 1, start, end)
            for start, end in zip(edges[::2], edges[1::2], strict=True)
        ]


def _run(env: simpy.Environment) -> None:
    """SimPy raises a copy of a process's exception. The original has the policy's own as its cause."""
    try:
        env.run()
        return
    except InputError as copy:
        original = copy.__cause__ or copy
    raise original
