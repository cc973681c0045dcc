"""From the outages that the kernels have logged to FEC, DEC, MAIFI, the areas and compensation.

Loads go by their places in depth-first order. An interruption is then a few ranges of places, whose
customers come from running sums. Only compensation looks at loads one by one.
"""

from typing import NamedTuple

import numpy as np

from wearsim.scenarios.fault_zones import NO_DEVICE
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.network import MONTH_HOURS, NO_AREA, CompensationTerms
from wearsim.scenarios.study import Study
from wearsim.sim.compiled.booking import DEC, ENS, FEC, LedgerPair, book
from wearsim.sim.compiled.jit import Record, cached_kernel, inlined, jitable, unsigned
from wearsim.sim.compiled.tables import EVERY_REPLICATION, PLANNED_OUTAGE, TEMPORARY_FAULT, Records, record
from wearsim.sim.draws import TRIP, Keys, uniform
from wearsim.sim.months import PAST_LIMIT, payment_periods
from wearsim.support.arrays import Floats, Ints

MAIFI, COMPENSATION = int(Column.MAIFI), int(Column.COMPENSATION)
# The sums are of the loads before it. Its run, of loads in the same area, ends at `run_end`.
_LOAD = record("area run_end", "customers_before kw_before per_area_customer")
_ACCOUNT = record("", " ".join(("customers", *CompensationTerms._fields, "count", "hours", "longest")))
_DEVICE = record("first end above recloser", "success")
_SITE = record("type device spans spans_end", key="u8")  # of an asset; its waiting loads are in `Grid.spans`


class Grid(NamedTuple):
    sites: Records
    spans: Ints
    devices: Records
    loads: Records  # one more than there are
    accounts: Records  # empty if nothing is paid
    payment_periods: Ints  # [month]; one month stands for all if nothing is paid
    customers: float
    switching_hours: float
    sustained_hours: float


class Margins(NamedTuple):
    """What one more interruption would have added to the payments, beyond what it costs in a quiet month."""

    durations: Floats
    weights: Floats  # [month, case]
    sums: Floats  # [place, case, duration]


class _Work(NamedTuple):
    outages: Records
    order: Ints  # of the outages, by replication and month; those of every replication come first
    starts: Ints  # into that
    accounts: Records
    unsettled: Ints  # how many loads were interrupted in this month, and then their places
    ledgers: Floats
    by_type: Floats
    by_area: Floats
    margins: Margins


def grid_of(study: Study, asset_keys: Keys) -> Grid:
    assert study.network is not None
    network, topology, zone = study.network, study.network.topology, study.zones
    zones, loads, order = topology.zones, network.loads, topology.zones.order
    sites, devices = np.zeros(len(study.assets), _SITE), np.zeros(len(zones.protection.first), _DEVICE)
    sites["type"], sites["key"], sites["device"] = study.assets.type_index, asset_keys, zones.device[zone]
    sites["spans"], sites["spans_end"] = zones.starts[:-1][zone], zones.starts[1:][zone]
    for name in ("first", "end", "above", "success"):
        devices[name] = getattr(zones.protection, name)
    devices["recloser"] = zones.protection.reclosed_by(fuse_saving=topology.fuse_saving)

    places, area = np.zeros(len(order) + 1, _LOAD), loads.area[order]
    places["customers_before"][1:], places["kw_before"][1:] = (
        loads.customers[order].cumsum(),
        loads.kw[order].cumsum(),
    )
    ends = np.append(np.flatnonzero(np.diff(area)) + 1, len(order))
    places["area"][:-1], places["run_end"][:-1] = area, np.repeat(ends, np.diff(ends, prepend=0))
    places["per_area_customer"][:-1] = 1 / np.append(topology.area_customers, 1)[area]
    accounts, periods = np.zeros(0, _ACCOUNT), np.zeros(1, np.int64)
    if terms := loads.compensation:
        accounts, periods = np.zeros(len(order), _ACCOUNT), payment_periods(study)
        for name, column in {"customers": loads.customers, **terms._asdict()}.items():
            accounts[name] = column[order]
    numbers = map(float, (network.customers, network.switching_hours, network.sustained_hours))
    return Grid(sites, zones.waiting, devices, places, accounts, periods, *numbers)


def book_outages(
    grid: Grid,
    outages: Records,
    keys: Keys,
    books: tuple[Floats, Floats, Floats],
    margins: Margins | None = None,
) -> None:
    """`books` are the ledgers, those by type, and the areas' figures."""
    work = _Work(
        outages,
        np.empty(len(outages), np.int64),
        np.zeros((len(keys) + 1) * len(grid.payment_periods) + 2, np.int64),
        grid.accounts.copy(),
        np.zeros(len(grid.accounts) + 1, np.int64),
        *books,
        margins or Margins(np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0, 0))),
    )
    _BOOK_OUTAGES(grid, work, keys)


def _book_outages(grid: Grid, work: _Work, keys: Keys) -> None:
    months = len(grid.payment_periods)
    _sort(work, months)
    for replication in range(len(keys)):
        for month in range(months):
            for cell in (month, (replication + 1) * months + month):
                for place in range(work.starts[cell], work.starts[cell + 1]):
                    _book_outage(grid, work, work.outages[work.order[place]], replication, keys[replication])
            if work.unsettled[0]:
                work.ledgers[replication, grid.payment_periods[month], COMPENSATION] += _settle(work, month)


@inlined
def _cell(outage: Record, months: int) -> int:
    month = min(int(outage.moment // MONTH_HOURS), months - 1)
    return int((outage.replication - EVERY_REPLICATION) * months + month)


@jitable
def _sort(work: _Work, months: int) -> None:
    """A counting sort, which keeps a replication's order whatever others there are."""
    starts = work.starts
    for number in range(len(work.outages)):
        starts[_cell(work.outages[number], months) + 2] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    for number in range(len(work.outages)):
        cell = _cell(work.outages[number], months) + 1
        work.order[starts[cell]] = number
        starts[cell] += 1


class _Books(NamedTuple):
    ledgers: LedgerPair
    by_area: Floats  # [area, metric, period]
    period: int
    accounts: Records
    unsettled: Ints


@inlined
def _book_outage(grid: Grid, work: _Work, outage: Record, replication: int, key: int) -> None:
    site, hours = grid.sites[unsigned(outage.asset)], outage.hours
    ledgers = LedgerPair(work.ledgers[replication], work.by_type[site.type], replication)
    books = _Books(ledgers, work.by_area[replication], outage.period, work.accounts, work.unsettled)
    device = grid.devices[site.device]
    recloser = device.recloser
    if outage.cause == TEMPORARY_FAULT:
        if recloser == NO_DEVICE:
            _interrupt(grid, books, device.first, device.end, hours)
        else:
            _blink(grid, books, grid.devices[recloser].first, grid.devices[recloser].end)
        return
    for span in range(site.spans, site.spans_end):
        _interrupt(grid, books, grid.spans[span, 0], grid.spans[span, 1], hours)
    if outage.cause == PLANNED_OUTAGE:
        return
    all_failed = 1 - device.success
    draw = uniform(key + site.key, TRIP, outage.cause) if all_failed else 1.0
    while all_failed > draw:
        device = grid.devices[device.above]
        all_failed *= 1 - device.success
    first = device.first
    for span in range(site.spans, site.spans_end + 1):  # the gaps between the loads that wait
        end = grid.spans[span, 0] if span < site.spans_end else device.end
        _interrupt(grid, books, first, end, min(hours, grid.switching_hours))
        first = grid.spans[span, 1] if span < site.spans_end else end
    if recloser != NO_DEVICE:
        _blink(grid, books, grid.devices[recloser].first, device.first)
        _blink(grid, books, device.end, grid.devices[recloser].end)


@inlined
def _blink(grid: Grid, books: _Books, first: int, end: int) -> None:
    if first < end:
        customers = grid.loads[end].customers_before - grid.loads[first].customers_before
        book(books.ledgers, books.period, MAIFI, customers / grid.customers)


@inlined
def _interrupt(grid: Grid, books: _Books, first: int, end: int, hours: float) -> None:
    if first >= end or hours < grid.sustained_hours:
        _blink(grid, books, first, end)
        return
    loads = grid.loads
    share = (loads[end].customers_before - loads[first].customers_before) / grid.customers
    book(books.ledgers, books.period, FEC, share)
    book(books.ledgers, books.period, DEC, share * hours)
    book(books.ledgers, books.period, ENS, (loads[end].kw_before - loads[first].kw_before) * hours)
    for place in range(first, end if len(books.accounts) else 0):
        account = books.accounts[unsigned(place)]
        if account.count == 0:
            books.unsettled[0] += 1
            books.unsettled[unsigned(books.unsettled[0])] = place
        account.count, account.hours = account.count + 1, account.hours + hours
        account.longest = max(account.longest, hours)
    while first < end:
        load = loads[unsigned(first)]
        first = min(load.run_end, end)
        if load.area != NO_AREA:
            share = (loads[first].customers_before - load.customers_before) * load.per_area_customer
            books.by_area[load.area, 0, books.period] += share
            books.by_area[load.area, 1, books.period] += share * hours


@inlined
def _owed(account: Record, count: float, hours: float, longest: float) -> float:
    breach = hours if hours > PAST_LIMIT * account.dic_limit else 0.0
    if longest > PAST_LIMIT * account.dmic_limit:
        breach = max(breach, longest)
    if count > PAST_LIMIT * account.fic_limit:
        breach = max(breach, count / account.fic_limit * account.dic_limit)
    if breach == 0:
        return 0.0
    return float(account.customers * account.charge * min(account.cap, account.factor * breach / MONTH_HOURS))


def owed_in_a_quiet_month(grid: Grid, durations: Floats) -> Floats:
    """[place, duration], for one interruption."""
    owed = np.empty((len(grid.accounts), len(durations)))
    _OWED_ALONE(grid.accounts, durations, owed)
    return owed


def _owed_alone(accounts: Records, durations: Floats, owed: Floats) -> None:
    for place in range(len(accounts)):
        for number in range(len(durations)):
            owed[place, number] = _owed(accounts[place], 1.0, durations[number], durations[number])


@inlined
def _settle(work: _Work, month: int) -> float:
    """The month's payments. The accounts are left empty."""
    total, margins = 0.0, work.margins
    for number in range(1, work.unsettled[0] + 1):
        place = unsigned(work.unsettled[number])
        account = work.accounts[place]
        owed = _owed(account, account.count, account.hours, account.longest)
        for index in range(len(margins.durations)):
            hours = margins.durations[index]
            more = _owed(account, account.count + 1, account.hours + hours, max(account.longest, hours))
            more -= owed + _owed(account, 1.0, hours, hours)
            for case in range(margins.weights.shape[1]):
                margins.sums[place, case, index] += margins.weights[month, case] * more
        total, account.count, account.hours, account.longest = total + owed, 0.0, 0.0, 0.0
    work.unsettled[0] = 0
    return total


_BOOK_OUTAGES, _OWED_ALONE = cached_kernel(_book_outages), cached_kernel(_owed_alone)
