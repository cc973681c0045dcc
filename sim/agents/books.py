"""The ledger and the event log of one replication."""

from typing import TYPE_CHECKING

from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.sim.agents.work_order import WorkOrder
from wearsim.sim.events import Event, Kind

if TYPE_CHECKING:
    from wearsim.sim.agents.asset import Asset
    from wearsim.sim.agents.fleet import Fleet

PREVENTIVE, CORRECTIVE, OPERATING, FAILURES, DOWNTIME, CREW, ENS, FEC, DEC, UNAVAILABILITY = map(int, Column)


class Books:
    """`log` is None unless it was asked for."""

    def __init__(self, fleet: "Fleet", *, logged: bool) -> None:
        study, network = fleet.study, fleet.study.network
        self._fleet, self._asset_hours = fleet, len(study.assets) * study.period_hours
        self._customers: float = network.customers if network else 1.0
        self._switching: float = network.switching_hours if network else 0.0
        self.ledgers = [[[0.0] * COLUMNS for _ in range(study.horizon)] for _ in study.types]
        self.log: list[Event] | None = [] if logged else None

    def note(self, kind: Kind, asset: int, detail: str, state: str = "") -> None:
        """Something that takes no time and costs nothing."""
        if self.log is not None:
            now = self._fleet.env.now
            self.log.append(Event(kind, asset, self._fleet.period + 1, now, now, detail, state))

    def wait(self, order: WorkOrder, since: float, cause: str) -> None:
        now = self._fleet.env.now
        if self.log is not None and now > since:
            self.log.append(Event("wait", order.asset.index, order.period + 1, since, now, cause))

    def operation(self, asset: "Asset", cost: float) -> None:
        """The operating cost of the period that is ending."""
        fleet = self._fleet
        self.ledgers[asset.type_index][fleet.period][OPERATING] += cost
        if self.log is not None:
            span = (fleet.period + 1, fleet.period_start, fleet.period_end)
            self.log.append(Event("operation", asset.index, *span, asset.action_name, cost=cost))

    def instant_action(self, asset: "Asset", cost: float) -> None:
        """The action in force, which took no time."""
        fleet = self._fleet
        self.ledgers[asset.type_index][fleet.period][PREVENTIVE] += cost
        fleet.view.spent += cost
        if self.log is not None:
            span = (fleet.period + 1, fleet.period_start, fleet.period_start)
            self.log.append(Event("action", asset.index, *span, asset.action_name, cost=cost))

    def action_begun(self, order: WorkOrder) -> None:
        self.ledgers[order.asset.type_index][order.period][PREVENTIVE] += order.cost
        self._fleet.view.spent += order.cost

    def action_done(self, order: WorkOrder, since: float, downtime: float) -> None:
        """`downtime` runs from `since`: until then, earlier work kept the asset down anyway."""
        self._hours(order, since, downtime)
        if self.log is not None:
            span = (order.period + 1, order.down_at, self._fleet.env.now)
            amounts = (order.cost, downtime, order.hours)
            self.log.append(Event("action", order.asset.index, *span, order.name, "", *amounts))

    def repair_done(self, order: WorkOrder) -> None:
        asset, hours = order.asset, order.hours_down
        row, cost = self.ledgers[asset.type_index][order.period], order.cost + asset.downtime_cost * hours
        row[CORRECTIVE] += cost
        row[FAILURES] += 1
        self._fleet.view.spent += cost
        self._hours(order, order.down_at, hours)
        if asset.interrupts:
            waiting, switched, kw_waiting, kw_switched = asset.interruption
            self._restoration(order, "repair", waiting, kw_waiting, hours)
            cause = "switching" if self._switching < hours else "repair"
            self._restoration(order, cause, switched, kw_switched, min(hours, self._switching))
        if self.log is not None:
            now, where = self._fleet.env.now, (asset.index, order.period + 1)
            begun = order.down_at if order.begun_at is None else order.begun_at
            self.log.append(Event("failure", *where, order.down_at, now, order.name, "", cost, hours))
            self.log.append(Event("repair", *where, begun, now, order.name, crew_hours=order.hours))

    def _restoration(self, order: WorkOrder, cause: str, customers: float, kw: float, hours: float) -> None:
        row = self.ledgers[order.asset.type_index][order.period]
        row[FEC] += customers / self._customers
        row[DEC] += customers * hours / self._customers
        row[ENS] += kw * hours
        if self.log is not None and (customers or kw):
            span = (order.period + 1, order.down_at, order.down_at + hours)
            self.log.append(Event("restoration", order.asset.index, *span, cause, customers=customers, kw=kw))

    def _hours(self, order: WorkOrder, start: float, downtime: float) -> None:
        """Downtime goes to the order's period, and unavailability to the periods in which it falls."""
        ledger, period_hours = self.ledgers[order.asset.type_index], self._fleet.period_hours
        ledger[order.period][DOWNTIME] += downtime
        ledger[order.period][CREW] += order.hours
        period = int(start // period_hours)
        while downtime > 0 and period < len(ledger):
            inside = min(downtime, (period + 1) * period_hours - start)
            ledger[period][UNAVAILABILITY] += inside / self._asset_hours
            start, downtime, period = start + inside, downtime - inside, period + 1
