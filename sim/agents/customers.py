"""What faults and planned outages do to each load in one replication, and what that is paid for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.fault_zones import NO_DEVICE
from wearsim.scenarios.network import MONTH_HOURS, CompensationTerms
from wearsim.scenarios.study import Study
from wearsim.sim.agents.work_order import WorkOrder
from wearsim.sim.months import PAST_LIMIT, payment_periods
from wearsim.support.arrays import Floats, Ints


class Cut(NamedTuple):
    """Loads that lose their supply together."""

    cause: str  # of its return
    loads: Ints
    hours: float


class Customers:
    def __init__(self, study: Study) -> None:
        assert study.network is not None
        assert study.zones is not None
        self._study, self._network, self._zone_of = study, study.network, study.zones
        self._zones, self.loads = study.network.topology.zones, study.network.loads
        self._devices = self._zones.protection
        self._reclosers = self._devices.reclosed_by(fuse_saving=study.network.topology.fuse_saving)
        self._shares = study.network.topology.load_shares

    def begin(self) -> None:
        self.by_area = np.zeros((len(self._study.areas), 2, self._study.horizon))
        self._months: dict[int, Floats] = {}  # [(count, hours, the longest), load]

    def cuts(self, order: WorkOrder, hours: float) -> Iterator[Cut]:
        """For a job that keeps its loads waiting for so many hours."""
        zones, zone = self._zones, self._zone_of[order.asset.index]
        device, recloser = zones.device[zone], self._reclosers[zones.device[zone]]
        if order.is_temporary:
            if recloser == NO_DEVICE:
                yield Cut("repair", self._below(device), hours)
            else:
                yield Cut("reclosing", self._below(recloser), 0.0)
            return
        spans = zones.waiting[zones.starts[zone] : zones.starts[zone + 1]].tolist()
        waiting = np.concatenate([zones.order[:0], *(zones.order[first:end] for first, end in spans)])
        yield Cut("repair" if order.is_repair else "planned work", waiting, hours)
        if order.is_repair:
            out, switching = (
                self._below(self._tripped(device, order.trip_draw)),
                self._network.switching_hours,
            )
            switched = out[~np.isin(out, waiting, kind="table")]
            yield Cut("switching" if switching < hours else "repair", switched, min(hours, switching))
            if recloser != NO_DEVICE:
                blinking = self._below(recloser)
                yield Cut("reclosing", blinking[~np.isin(blinking, out, kind="table")], 0.0)

    def _below(self, device: int) -> Ints:
        return self._zones.order[self._devices.first[device] : self._devices.end[device]]

    def _tripped(self, device: int, draw: float) -> int:
        """The first from here up at which the chance that all so far have failed falls to the draw."""
        all_failed = 1 - self._devices.success[device]
        while all_failed > draw:
            device = self._devices.above[device]
            all_failed *= 1 - self._devices.success[device]
        return device

    def is_momentary(self, cut: Cut) -> bool:
        return cut.cause == "reclosing" or cut.hours < self._network.sustained_hours

    def record(self, order: WorkOrder, cut: Cut) -> None:
        """A sustained interruption."""
        shares = np.bincount(self.loads.area[cut.loads] + 1, self._shares[cut.loads], len(self.by_area) + 1)
        self.by_area[:, :, order.period] += np.outer(shares[1:], (1.0, cut.hours))
        if self.loads.compensation:
            month = int(order.down_at // MONTH_HOURS)
            if month not in self._months:
                self._months[month] = np.zeros((3, len(self._shares)))
            count, hours, longest = self._months[month]
            count[cut.loads] += 1
            hours[cut.loads] += cut.hours
            longest[cut.loads] = np.maximum(longest[cut.loads], cut.hours)

    def payments(self) -> Iterator[tuple[int, int, Floats]]:
        """Each month with an interruption, its period, and what each load is paid for it."""
        periods, terms = payment_periods(self._study), self.loads.compensation
        for month, record in sorted(self._months.items()):
            assert terms is not None
            yield (
                month,
                int(periods[min(month, len(periods) - 1)]),
                self.loads.customers * _owed(terms, *record),
            )


def _owed(terms: CompensationTerms, count: Floats, hours: Floats, longest: Floats) -> Floats:
    """To one customer of each load."""
    breaches = [
        np.where(hours > PAST_LIMIT * terms.dic_limit, hours, 0),
        np.where(longest > PAST_LIMIT * terms.dmic_limit, longest, 0),
        np.where(count > PAST_LIMIT * terms.fic_limit, count / terms.fic_limit * terms.dic_limit, 0),
    ]
    return np.asarray(
        terms.charge * np.minimum(terms.cap, terms.factor * np.max(breaches, axis=0) / MONTH_HOURS)
    )
