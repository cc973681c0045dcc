"""The state of the whole plant in one replication. Periods count from 0, and times are in hours."""

from dataclasses import fields
from typing import NamedTuple

from wearsim.sim.compiled.booking import LedgerPair
from wearsim.sim.compiled.jit import Record, inlined, unsigned
from wearsim.sim.compiled.queues.event_list import EventList
from wearsim.sim.compiled.tables import LAW, Records, Tables, record
from wearsim.sim.operations import OperationFigures
from wearsim.sim.roster import Roster
from wearsim.sim.storms import Weather
from wearsim.support.arrays import Floats, Ints

# An asset's sample path. `asked`, `done` and `waiting` count among its type's actions: what the policy asked
# for, what is in force, and what no crew has begun. `oldest_job` is the first of those that keep it down.
# A breakdown that was scheduled before the latest of its `interruptions` is void. `run_since`, `run_age`
# and `run_margin` are from the start of its run. The other fields are those of the agents' wear.
PATH = record(
    "asked done waiting node state failed failures thresholds retired oldest_job in_down_state",
    "age margin pace interruptions booked_until waiting_hours run_since run_age run_margin"
    " hazard rate last_rate on_record recorded_at ageing restored restored_on_record free_hours free_since",
    key="u8",
)
# A repair, which has its asset's number, or planned work that was begun. `stint` is the hours of the
# crew that is on it. `later` is the asset's next job, and `link` the next that is paused, or unused.
JOB = record("asset period later link cause", "hours cost down_at delay worked stint queued_at")
# The assets that wait for its spares are a heap of `claims`, from `first_claim` in `Plant.claims`.
STORE = record("stock level first_claim claims", lead_hours=LAW)
# `repairs` wait in a heap. `Plant.planned` has `submitted` assets, of which `taken` have left the queue.
# The first `held` places of it have those that came to the head, but had no turn.
# `endless_asset` fails without end, and `endless_hours` are those of a job that takes too many shifts.
DEPOT = record(
    "period crews_called resting busy queued awaiting_shift repairs first_paused last_paused"
    " submitted taken held unused_job jobs_made endless_asset",
    "period_start period_end storm_factor spell_start spell_end arrivals hours_on_shift endless_hours",
)
# `down` counts members. Its hours are booked until `since`, and `visited` is the last period with work.
GROUP = record("parent spare down visited", "downtime_cost setup_cost since")
JOINT = record("node seen")  # for each reaction: a joint controller's node, and its joint signal so far
PLANNED_JOB = record("", "start hours")  # as `PlannedJobs` has them
FIGURES = record("", " ".join(each.name for each in fields(OperationFigures)))


class Staffing(NamedTuple):
    crews: float  # infinite if unlimited
    roster: Roster
    callout: bool
    acts_at_once: bool  # there are no operations, so only the hours of planned work may wait
    urgency: Floats  # [asset]: the repair with the least goes first
    store_of: Ints  # [type]


class Plant(NamedTuple):
    tables: Tables
    staffing: Staffing
    events: EventList
    depot: Record
    figures: Record
    paths: Records
    jobs: Records
    stores: Records
    groups: Records
    joint: Records
    repairs: Records
    claims: Records
    planned: Ints
    weather: Weather
    replication: int
    ledger: Floats
    by_type: Floats
    ends: Floats  # this replication's row of end states
    planned_jobs: Records  # [asset, period], or empty if they are not to be kept


@inlined
def ledgers_for(plant: Plant, asset: Record) -> LedgerPair:
    return LedgerPair(plant.ledger, plant.by_type[unsigned(asset.type)], plant.replication)
