"""Rates and times under which doing nothing gives back each feeder's recorded FEC and DEC in the first year.

A feeder's interruptions are in proportion to its rates, which gives one factor on them. Its hours out then
rise with its repair times, and bisection gives one factor on those.
"""

from typing import NamedTuple

import numpy as np

from wearsim.scenarios.fault_zones import SWITCHED, WAITING
from wearsim.scenarios.network import Network
from wearsim.support.arrays import Bools, Floats, Ints

SUSTAINED_MINUTES = 3  # PRODIST counts no shorter interruption, so no time may be shorter
_SHORTEST, _LONGEST = SUSTAINED_MINUTES / 60, 730.0  # hours
_TYPICAL_SWITCHING = 1.0  # hours
_BISECTIONS = 40
_TOLERANCE = 1e-4


class Failures(NamedTuple):
    """By asset."""

    branch: Ints
    feeder: Ints
    expected: Floats  # in the first year
    repair_hours: Floats


class Record(NamedTuple):
    """A year's sums over the customers of each feeder, or of each area."""

    interruptions: Floats
    hours: Floats


class Calibration(NamedTuple):
    rate_factor: Floats  # [feeder]
    repair_hours: Floats  # [asset]
    switching_hours: float
    fits_fec: Bools  # [feeder]
    fits_dec: Bools


def calibrate(network: Network, typical: Failures, recorded: Record) -> Calibration:
    """A feeder whose records will not do gets the factor of the others together, or else none."""
    feeders, feeder = len(recorded.hours), typical.feeder
    interruptions = by_feeder(network, typical, _TYPICAL_SWITCHING, feeders).interruptions
    fits_fec = (recorded.interruptions > 0) & (interruptions > 0)
    usual_rate = _ratio(recorded.interruptions, interruptions, fits_fec)
    rate_factor = np.divide(
        recorded.interruptions, interruptions, np.full(feeders, usual_rate), where=fits_fec
    )
    failures = typical._replace(expected=typical.expected * rate_factor[feeder])

    # Switching takes one time in all the study, which keeps its proportion to the usual repair.
    is_timed = fits_fec & (recorded.hours >= _SHORTEST * recorded.interruptions)
    usual_time = _ratio(
        recorded.hours, by_feeder(network, failures, _TYPICAL_SWITCHING, feeders).hours, is_timed
    )
    switching = float(f"{np.clip(usual_time * _TYPICAL_SWITCHING, _SHORTEST, _LONGEST):.3g}")

    def repairs(factor: Floats) -> Floats:
        return np.asarray(np.clip(typical.repair_hours * factor[feeder], _SHORTEST, _LONGEST))

    def hours(factor: Floats) -> Floats:
        return by_feeder(network, failures._replace(repair_hours=repairs(factor)), switching, feeders).hours

    low, high = np.full(feeders, 1e-3), np.full(feeders, 1e3)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        is_short = hours(middle) < recorded.hours
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    fits_dec = is_timed & np.isclose(hours(high), recorded.hours, rtol=_TOLERANCE, atol=0)
    return Calibration(
        rate_factor, repairs(np.where(fits_dec, high, usual_time)), switching, fits_fec, fits_dec
    )


def by_feeder(network: Network, failures: Failures, switching: float, feeders: int) -> Record:
    cut_off = network.interruption
    waiting, switched = (
        cut_off.customers_waiting[failures.branch],
        cut_off.customers_switched[failures.branch],
    )
    return _summed(failures, switching, waiting, switched, failures.feeder, feeders)


def by_area(network: Network, failures: Failures, switching: float) -> Record:
    """In the order of the network's areas."""
    topology = network.topology
    asset, entry = topology.area_shares.entries(topology.zones.of_branch[failures.branch])
    area = topology.area_shares.area[entry]
    hit = topology.area_shares.shares[entry] * topology.area_customers[area, None]
    each = Failures._make(column[asset] for column in failures)
    return _summed(each, switching, hit[:, WAITING], hit[:, SWITCHED], area, len(network.areas))


def _summed(
    failures: Failures, switching: float, waiting: Floats, switched: Floats, part: Ints, parts: int
) -> Record:
    hours = waiting * failures.repair_hours + switched * np.minimum(failures.repair_hours, switching)
    sums = (np.bincount(part, failures.expected * each, parts) for each in (waiting + switched, hours))
    return Record(*(each.astype(float) for each in sums))


def _ratio(recorded: Floats, typical: Floats, among: Bools) -> float:
    return float(recorded[among].sum() / typical[among].sum()) if among.any() else 1.0
