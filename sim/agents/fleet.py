"""The Mesa model: the assets, the crews, and the policy that is asked at each period's start."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

import mesa
import numpy as np

from wearsim.policies.policy import PLANNED, Policy
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.sim.agents.asking import crashed, fresh_policy, unknown_action
from wearsim.sim.agents.asset import Asset
from wearsim.sim.agents.built_in import BuiltIn
from wearsim.sim.agents.calendar import Calendar
from wearsim.sim.agents.crews import Depot
from wearsim.sim.agents.groups import GroupStates
from wearsim.sim.agents.recorder import Recorder
from wearsim.sim.agents.type_lists import TypeLists
from wearsim.sim.draws import THRESHOLD, asset_keys, uniform
from wearsim.sim.end_states import end_places, end_values
from wearsim.sim.protocol import AnyPolicy, FleetView


class Fleet(mesa.Model):  # type: ignore[misc]
    """`begin` starts a replication, and each `step` runs one of its periods. It can then begin another.

    `rng` is only for what a user does with the agents, such as shuffling: every draw here is addressed.
    """

    def __init__(self, study: Study, policy: AnyPolicy, *, observed: bool = False, rng: int = 0) -> None:
        super().__init__(rng=rng)
        self.study, self._agent_ids = study, itertools.count(1)
        self.calendar = Calendar(study)
        self.recorder = Recorder(study, self.calendar)
        self.depot: Depot | None = None
        self._groups = GroupStates(study.groups, self.recorder) if study.groups else None
        lists, self._keys = [TypeLists(kind) for kind in study.types], asset_keys(study.assets.ids)
        self._assets = [
            Asset(self, study, index, lists[kind], self.recorder, self._groups)
            for index, kind in enumerate(study.assets.type_index.tolist())
        ]
        self._views = tuple(asset.view for asset in self._assets)
        self._survival, self._end_places = np.zeros(len(self._assets)), end_places(study)
        if isinstance(policy, Policy):
            for asset in () if observed or study.counts_future else self._assets:
                if policy.reaction_of[asset.index] == PLANNED:
                    self._survival[asset.index] = asset.allow_idling(policy.plan[asset.index].tolist())
            for turn, index in enumerate(policy.order.tolist()):
                self._assets[index].turn = turn
            policy = BuiltIn(policy, study.assets.usage, work_may_be_missed=study.operations.may_miss_work)
        self._given_policy, self._any_may_idle_throughout = policy, bool(self._survival.any())

    def register_agent(self, agent: mesa.Agent) -> None:
        """Mesa 3.3 numbers agents from a table that keeps each model for ever, so they are numbered here."""
        if getattr(mesa.Agent, "_ids", {}).pop(self, None):
            agent.unique_id = next(self._agent_ids)
        super().register_agent(agent)

    def begin(self, key: int, *, logged: bool = False) -> None:
        """Start the replication that has this key."""
        self._policy = fresh_policy(self._given_policy)
        self.calendar.begin(key)
        self.env = self.calendar.env
        self.recorder.begin(FleetView(self._views, self.study.horizon), logged=logged)
        for crew in self.depot.crews if self.depot else ():
            crew.remove()
        if self._groups:
            self._groups.begin()
        if self.study.operations.couples_assets or self.study.has_turns:
            self.depot = Depot(self, self.study, self.recorder)
        self._due: dict[int, list[Asset]] = defaultdict(list)  # by period: the assets to visit
        keys = self._keys + np.uint64(key)
        for index, own_key in self._taking_part(keys):
            asset = self._assets[index]
            self._due[asset.begin(own_key, self.depot)].append(asset)
        self.period = 0  # how many have been run
        self.running = True

    def _taking_part(self, keys: Any) -> Iterable[tuple[int, int]]:
        """Indices and keys, without the assets whose first threshold shows that they idle throughout."""
        if not self._any_may_idle_throughout:
            return enumerate(keys.tolist())
        indices = np.flatnonzero(uniform(keys, THRESHOLD, 0) >= self._survival)  # the threshold is its -log
        return zip(indices.tolist(), keys[indices].tolist(), strict=True)

    def step(self) -> None:
        """Run the next period, if there is one. After the last, finish the work that is open."""
        if not self.running:
            return
        self.running = False  # and so it stays if the policy raises, or Ctrl-C cuts the period short
        due = self._due
        assets = sorted(due.pop(self.period, ()), key=attrgetter("turn"))
        self._open_period(assets)
        self._ask_policy(assets)
        self.calendar.run_period()
        for asset in assets:
            due[asset.close_period()].append(asset)
        for crew in self.depot.crews if self.depot else ():
            crew.close_period()
        if self._groups:
            self._groups.close_period()
        self.period += 1
        self.running = self.period < self.calendar.horizon
        if not self.running:
            self.env.run()
            self.recorder.compensate()
            if self.study.counts_future:
                self._book_end_values()

    def _book_end_values(self) -> None:
        states = [number for asset in self._assets for number in asset.end_state()]
        for ledger, value in zip(
            self.recorder.ledgers,
            end_values(self.study, self._end_places, np.array([states]))[0].tolist(),
            strict=True,
        ):
            ledger[-1][Column.END_VALUE] = value

    def _open_period(self, assets: list[Asset]) -> None:
        self.calendar.open_period(self.period)
        view = self.recorder.view
        view.period, view.committed = self.period + 1, 0.0
        if self.depot:
            self.depot.open_period()
            view.spares = {name: int(store.level) for name, store in self.depot.stores.items()}
        for asset in assets:
            asset.open_period()
        for asset in () if self.recorder.log is None else assets:
            if asset.reading and asset.state:
                self.recorder.note("reading", asset.index, asset.reading, asset.state)

    def _ask_policy(self, assets: list[Asset]) -> None:
        policy, period, view = self._policy, self.period + 1, self.recorder.view
        for asset in assets:
            if asset.retired or (period > 1 and asset.lists.kind.decides_once):
                asset.run_on(self.calendar.period_start)
                continue
            try:
                answer = policy.decide(asset.view, view)
            except Exception as error:
                raise crashed(policy, asset.view, period, error) from error
            try:
                action = asset.lists.action_index[answer]
            except (KeyError, TypeError):
                raise unknown_action(policy, asset.view, period, answer) from None
            asset.take(action)
