"""The ledger and the event log of one replication."""

from wearsim.scenarios.groups import NONE, Groups
from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.scenarios.network import MONTH_HOURS
from wearsim.scenarios.study import Study
from wearsim.sim.agents.calendar import Calendar
from wearsim.sim.agents.customers import Customers
from wearsim.sim.agents.work_order import Maintainable, WorkOrder
from wearsim.sim.events import NO_ASSET, Event, Kind
from wearsim.sim.protocol import FleetView

PREVENTIVE, CORRECTIVE, OPERATING, FAILURES, DOWNTIME, CREW, ENS, FEC, DEC, UNAVAILABILITY, *_ = map(
    int, Column
)


class Recorder:
    """It books each amount to the ledger of the asset's type, to the asset, and to what a policy sees."""

    def __init__(self, study: Study, calendar: Calendar) -> None:
        self.calendar, self._types = calendar, len(study.accounts)
        self._asset_hours = len(study.assets) * study.period_hours
        self._customers: float = study.network.customers if study.network else 1.0
        self._switching: float = study.network.switching_hours if study.network else 0.0
        self.customers = None if study.zones is None else Customers(study)

    def begin(self, view: FleetView, *, logged: bool) -> None:
        """Start a replication."""
        self.view = view
        self.ledgers = [[[0.0] * COLUMNS for _ in range(self.calendar.horizon)] for _ in range(self._types)]
        self.log: list[Event] | None = [] if logged else None
        self.compensation = [0.0] * self.calendar.horizon  # which belongs to no type
        if self.customers:
            self.customers.begin()

    def note(self, kind: Kind, asset: int, detail: str, state: str = "") -> None:
        """Something that takes no time and costs nothing."""
        if self.log is not None:
            now = self.calendar.env.now
            self.log.append(Event(kind, asset, self.calendar.period + 1, now, now, detail, state))

    def wait(self, order: WorkOrder, since: float, cause: str) -> None:
        if self.log is not None and (now := self.calendar.env.now) > since:
            self.log.append(Event("wait", order.asset.index, order.period + 1, since, now, cause))

    def operation(self, asset: Maintainable, action: str, cost: float) -> None:
        """The operating cost of the period that is ending."""
        calendar = self.calendar
        self.ledgers[asset.type_index][calendar.period][OPERATING] += cost
        asset.operating_cost += cost
        if self.log is not None:
            span = (calendar.period + 1, calendar.period_start, calendar.period_end)
            self.log.append(Event("operation", asset.index, *span, action, cost=cost))

    def down_by_state(self, asset: Maintainable, hours: float) -> None:
        """Those of the period that is ending in which no job had it down anyway."""
        calendar, row = self.calendar, self.ledgers[asset.type_index][self.calendar.period]
        row[DOWNTIME] += hours
        row[UNAVAILABILITY] += hours / self._asset_hours
        asset.downtime_hours += hours
        if self.log is not None:
            span = (calendar.period + 1, calendar.period_start, calendar.period_end)
            self.log.append(Event("down", asset.index, *span, downtime_hours=hours))

    def setup(self, groups: Groups, group: int) -> None:
        cost, period, now = float(groups.setup_cost[group]), self.calendar.period, self.calendar.env.now
        self.ledgers[-1][period][PREVENTIVE] += cost
        self.view.spent += cost
        if self.log is not None and cost:
            self.log.append(Event("setup", NO_ASSET, period + 1, now, now, groups.ids[group], cost=cost))

    def outage(self, groups: Groups, group: int, start: float, end: float) -> None:
        """Of a group, within the present period."""
        row, cost = self.ledgers[-1][self.calendar.period], float(groups.downtime_cost[group]) * (end - start)
        row[OPERATING] += cost
        if groups.parent[group] == NONE:
            row[Column.OUTAGE] += end - start
            row[Column.SYSTEM_UNAVAILABILITY] += (end - start) / (
                len(groups.tops) * self.calendar.period_hours
            )
        if self.log is not None:
            self.log.append(
                Event("outage", NO_ASSET, self.calendar.period + 1, start, end, groups.ids[group], cost=cost)
            )

    def instant_action(self, asset: Maintainable, action: str, cost: float) -> None:
        calendar = self.calendar
        self.action_begun(asset, calendar.period, cost)
        if self.log is not None:
            span = (calendar.period + 1, calendar.period_start, calendar.period_start)
            self.log.append(Event("action", asset.index, *span, action, cost=cost))

    def action_begun(self, asset: Maintainable, period: int, cost: float) -> None:
        self.ledgers[asset.type_index][period][PREVENTIVE] += cost
        asset.preventive_cost += cost
        self.view.spent += cost

    def action_done(self, order: WorkOrder, since: float, downtime: float) -> None:
        """`downtime` runs from `since`: until then, earlier work kept the asset down anyway."""
        self._hours(order, since, downtime)
        if self.log is not None:
            span = (order.period + 1, order.down_at, self.calendar.env.now)
            amounts = (order.cost, downtime, order.hours)
            self.log.append(Event("action", order.asset.index, *span, order.name, "", *amounts))

    def repair_done(self, order: WorkOrder) -> None:
        asset, hours = order.asset, order.hours + order.delay
        row, cost = self.ledgers[asset.type_index][order.period], order.cost + asset.downtime_cost * hours
        row[CORRECTIVE] += cost
        row[FAILURES] += 1
        asset.corrective_cost += cost
        self.view.spent += cost
        self._hours(order, order.down_at, hours)
        if self.customers:
            self.cut_off(order, hours)
        else:
            self._cut_off_plainly(order, hours)
        if self.log is not None:
            now, where = self.calendar.env.now, (asset.index, order.period + 1)
            begun = order.down_at if order.begun_at is None else order.begun_at
            self.log.append(Event("failure", *where, order.down_at, now, order.name, "", cost, hours))
            self.log.append(Event("repair", *where, begun, now, order.name, crew_hours=order.hours))

    def _cut_off_plainly(self, order: WorkOrder, hours: float) -> None:
        waiting, switched, kw_waiting, kw_switched = order.asset.interruption
        if waiting or kw_waiting:
            self._restoration(order, "repair", waiting, kw_waiting, hours)
        if switched or kw_switched:
            cause = "switching" if self._switching < hours else "repair"
            self._restoration(order, cause, switched, kw_switched, min(hours, self._switching))

    def cut_off(self, order: WorkOrder, hours: float) -> None:
        """Load by load, for a job that keeps those who wait for it out for so many hours."""
        if (people := self.customers) is None:
            return
        for cut in (cut for cut in people.cuts(order, hours) if len(cut.loads)):
            customers, kw = (
                float(people.loads.customers[cut.loads].sum()),
                float(people.loads.kw[cut.loads].sum()),
            )
            if not people.is_momentary(cut):
                people.record(order, cut)
                self._restoration(order, cut.cause, customers, kw, cut.hours)
                continue
            self.ledgers[order.asset.type_index][order.period][Column.MAIFI] += customers / self._customers
            if self.log is not None:
                span = (order.period + 1, order.down_at, order.down_at + cut.hours)
                self.log.append(
                    Event("momentary", order.asset.index, *span, cut.cause, customers=customers, kw=kw)
                )

    def compensate(self) -> None:
        """Once all work is done."""
        if (people := self.customers) is None:
            return
        for month, period, paid in people.payments():
            self.compensation[period] += float(paid.sum())
            if self.log is not None:
                span = (period + 1, month * MONTH_HOURS, (month + 1) * MONTH_HOURS)
                self.log += [
                    Event("compensation", NO_ASSET, *span, people.loads.buses[load], cost=float(paid[load]))
                    for load in paid.nonzero()[0].tolist()
                ]

    def _restoration(self, order: WorkOrder, cause: str, customers: float, kw: float, hours: float) -> None:
        row = self.ledgers[order.asset.type_index][order.period]
        row[FEC] += customers / self._customers
        row[DEC] += customers * hours / self._customers
        row[ENS] += kw * hours
        if self.log is not None:
            span = (order.period + 1, order.down_at, order.down_at + hours)
            self.log.append(Event("restoration", order.asset.index, *span, cause, customers=customers, kw=kw))

    def _hours(self, order: WorkOrder, start: float, downtime: float) -> None:
        """Downtime goes to the order's period, and unavailability to the periods in which it falls."""
        ledger, calendar = self.ledgers[order.asset.type_index], self.calendar
        ledger[order.period][DOWNTIME] += downtime
        ledger[order.period][CREW] += order.hours
        order.asset.downtime_hours += downtime
        period = int(start // calendar.period_hours)
        while downtime > 0 and period < calendar.horizon:
            inside = min(downtime, (period + 1) * calendar.period_hours - start)
            ledger[period][UNAVAILABILITY] += inside / self._asset_hours
            start, downtime, period = start + inside, downtime - inside, period + 1
