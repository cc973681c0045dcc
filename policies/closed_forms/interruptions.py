"""What one failure, or one planned outage, is expected to do to the loads."""

import math
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.durations import chance_below, limited_mean
from wearsim.scenarios.asset_types import Action, AssetType, Duration
from wearsim.scenarios.fault_zones import (
    BLINKED,
    EFFECTS,
    RECLOSED,
    SUSTAINED_EFFECTS,
    SWITCHED,
    TEMPORARY,
    WAITING,
)
from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints


class Exposure(NamedTuple):
    """For a load under each effect, as [effect, asset]. One asset stands for all, if they are alike."""

    occurs: Floats  # the chance of an interruption
    momentary: Floats  # that of a momentary one
    hours: Floats  # of a sustained one, times its chance


def of_failure(study: Study, kind: AssetType, action: Action, assets: Ints) -> tuple[Floats, Exposure]:
    """With the mean hours that each asset is down."""
    network, own = study.network, study.assets.repair_hours[assets]
    switching, least = (network.switching_hours, network.sustained_hours) if network else (0.0, 0.0)
    own = own[:1] if np.isnan(own).all() else own
    down, exposure = np.zeros(len(assets)), Exposure(*np.zeros((3, EFFECTS, len(own))))
    for mode in action.modes:
        law, fixed = mode.repair_hours or kind.repair_hours, np.nan * own if mode.repair_hours else own
        hours = np.where(np.isnan(fixed), law.mean, fixed)
        down += mode.share * (hours * ~study.is_reclosed[assets] if mode.temporary else hours)
        caps = {TEMPORARY: math.inf} if mode.temporary else {WAITING: math.inf, SWITCHED: switching}
        for effect, cap in caps.items():
            (momentary, sustained), lasts = _split(law, cap, least), np.minimum(fixed, cap)
            exposure.momentary[effect] += mode.share * np.where(np.isnan(fixed), momentary, lasts < least)
            exposure.hours[effect] += mode.share * np.where(
                np.isnan(fixed), sustained, lasts * (lasts >= least)
            )
    temporary = sum(mode.share for mode in action.modes if mode.temporary)
    exposure.occurs[[WAITING, SWITCHED, BLINKED]] = 1 - temporary
    exposure.occurs[[TEMPORARY, RECLOSED]] = temporary
    exposure.momentary[SUSTAINED_EFFECTS:] = exposure.occurs[SUSTAINED_EFFECTS:]
    return down, exposure


def of_planned_work(study: Study, action: Action) -> Exposure:
    exposure = Exposure(*np.zeros((3, EFFECTS, 1)))
    least = study.network.sustained_hours if study.network else 0.0
    exposure.occurs[WAITING] = 1.0
    exposure.momentary[WAITING], exposure.hours[WAITING] = _split(action.hours, math.inf, least)
    return exposure


def _split(duration: Duration, cap: float, least: float) -> tuple[float, float]:
    """For X = min(duration, cap): P(X < least), and E[X; X >= least]."""
    below = 1.0 if cap < least else chance_below(duration, least)
    if below == 1:
        return 1.0, 0.0
    mean = duration.mean if math.isinf(cap) else limited_mean(duration, cap)
    return below, max(mean - (limited_mean(duration, least) - least * (1 - below)), 0.0)


def enter_interruptions(study: Study, assets: Ints, exposure: Exposure, entry: Floats) -> None:
    """Into `entry` [asset, column]."""
    if (network := study.network) is None:
        return
    if study.zones is None:
        cut_off = np.array([column[assets] for column in study.assets.interruption])
        customers, kw = cut_off.reshape(2, 2, len(assets))
    else:
        customers, kw = network.topology.cut_off[study.zones[assets]].T
    occurs, momentary, hours = (each[: len(customers)] for each in exposure)
    count = np.maximum(occurs - momentary, 0.0)
    for column, amounts in ((Column.FEC, count), (Column.DEC, hours), (Column.MAIFI, momentary)):
        if amounts.any():
            entry[:, column] = (customers * amounts).sum(axis=0) / network.customers
    entry[:, Column.ENS] = (kw * hours).sum(axis=0)
    if study.columns > COLUMNS:
        sustained = np.array([count, hours])[:, :SUSTAINED_EFFECTS].transpose(2, 0, 1)
        tracked = sustained if study.tracks_effects else sustained @ _area_shares(study, assets)
        entry[:, COLUMNS:] = tracked.reshape(len(tracked), study.columns - COLUMNS)


def _area_shares(study: Study, assets: Ints) -> Floats:
    """[asset, sustained effect, tracked area]."""
    assert study.network is not None
    assert study.zones is not None
    by_zone, place = study.network.topology.area_shares, np.full(len(study.areas), -1)
    place[list(study.tracked_areas)] = np.arange(len(study.tracked_areas))
    row, entry = by_zone.entries(study.zones[assets])
    shares = np.zeros((len(assets), SUSTAINED_EFFECTS, len(study.tracked_areas) + 1))  # the last: all others
    shares[row, :, place[by_zone.area[entry]]] = by_zone.shares[entry]
    return shares[..., :-1]
