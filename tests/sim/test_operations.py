"""Crews, shifts and spares."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.studies import example, random_plan, study_of
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.schema.operations import Shift
from wearsim.sim.replay import event_logs, planned_jobs
from wearsim.sim.replicate import replicate
from wearsim.sim.roster import duty_hours, roster_of, spell_of_duty
from wearsim.support.errors import InputError

WEEKDAYS = {"days": 5, "from": 8, "to": 17}


def run(study, policy="none", replications=1):
    return replicate(study, find_policy(study, policy), replications, workers=1)


def events(study, kind, policy="none"):
    return [event for event in event_logs(study, find_policy(study, policy), 0, [0])[0] if event.kind == kind]


def serviced(hours, count, operations, **keys):
    actions = [{"name": "none"}, {"name": "service", "cost": 1, "hours": hours}]
    return study_of(
        {"model": "rate", "rate": 0, "actions": actions}, count=count, operations=operations, **keys
    )


def assert_mean(values, expected, start_up=0.003):
    assert abs(values.mean() - expected) < 4 * stats.sem(values) + start_up * expected


def test_one_crew_gives_the_machine_repairman_queue():
    samples = run(example("repair-shop", "operations.crews=1"), replications=12)
    weights = np.array([math.perm(10, down) * (1200 / 8760) ** down for down in range(11)])
    chances = weights / weights.sum()
    assert_mean(samples.totals["availability"], 1 - chances @ np.arange(11) / 10)
    assert_mean(samples.operations["crew_utilisation"], 1 - chances[0])
    waited = samples.totals["downtime_hours"] - samples.totals["crew_hours"]
    assert samples.operations["repair_wait_hours"] == pytest.approx(waited)


def test_a_store_gives_the_birth_death_chain_of_its_orders():
    samples = run(example("spare-parts"), replications=12)
    running = 20 - np.maximum(np.arange(23) - 2, 0)  # by the number on order
    weights = np.cumprod([1, *(running[:-1] * 1.5 * 720 / 8760 / np.arange(1, 23))])
    assert_mean(samples.totals["availability"], weights @ running / weights.sum() / 20)
    empty = weights[2:] @ running[2:] / (weights @ running)
    assert_mean(samples.operations["stockouts"] / samples.operations["repairs"], empty)


def test_work_not_begun_by_the_periods_end_is_dropped_and_not_paid():
    samples = run(serviced(10, 5, {"crews": 1}, period="day"), "always:service")
    figures = {name: values[0] for name, values in samples.operations.items()}
    assert [figures[name] for name in ("jobs", "jobs_done", "jobs_open", "jobs_dropped")] == [5, 2, 1, 2]
    assert (figures["planned_wait_hours"], figures["crew_utilisation"]) == (0 + 10 + 20, 1)
    assert (samples.totals["preventive_cost"][0], samples.totals["downtime_hours"][0]) == (3, 30)


def test_work_that_could_begin_only_at_the_periods_very_end_is_dropped():
    assert run(serviced(12, 3, {"crews": 1}, period="day"), "always:service").operations["jobs_dropped"] == 1


def test_every_job_is_done_open_or_dropped():
    operations = "operations={crews=2, shift={days=1, from=22, to=1}, callout=false, skipped_work=0.2}"
    study = example("mixed-grid", operations, "horizon=2", "goal={}")
    samples = run(study, "always:replace", 3)
    done, left_open, dropped = (samples.operations[f"jobs_{fate}"] for fate in ("done", "open", "dropped"))
    assert (done + left_open + dropped == samples.totals["failures"] + 2 * 120).all()
    assert (samples.operations["jobs"] == done + left_open + dropped).all()
    assert min(done.min(), left_open.min(), (dropped - samples.operations["jobs_skipped"]).min()) > 0


def test_planned_work_waits_for_the_shift_and_pauses_overnight():
    study = serviced(12, 1, {"crews": 1, "shift": WEEKDAYS}, period="week")
    (action,) = events(study, "action", "always:service")
    assert (action.start, action.end, action.crew_hours, action.downtime_hours) == (8, 24 + 11, 12, 27)
    assert run(study, "always:service").operations["crew_utilisation"] == pytest.approx(12 / 45)


@pytest.mark.parametrize("callout", [True, False])
def test_repairs_keep_to_the_shift_unless_crews_are_called_out(callout):
    operations = {"shift": WEEKDAYS, "callout": callout}
    study = study_of({"model": "rate", "rate": 60, "repair_hours": 2}, operations=operations)
    in_shift = [
        hour % 168 < 120 and 8 <= hour % 24 <= 17 for each in events(study, "repair") for hour in each[3:5]
    ]
    assert all(in_shift) != callout
    assert (run(study).operations["callout_hours"] > 0) == callout


@pytest.mark.parametrize(
    "shift", [WEEKDAYS, {"days": 7, "from": 22, "to": 6}, {"days": 2, "from": 0, "to": 24}]
)
def test_the_roster_agrees_with_a_walk_through_the_hours(shift):
    roster, length = roster_of(Shift.model_validate(shift)), (shift["to"] - shift["from"] - 1) % 24 + 1
    since = [hour - shift["from"] for hour in range(400)]
    duty = [hour % 24 < length and hour % 168 // 24 < shift["days"] for hour in since]
    assert [spell_of_duty(roster, hour)[0] <= hour for hour in range(400)] == duty
    assert [duty_hours(roster, 0, hour) for hour in range(400)] == [sum(duty[:hour]) for hour in range(400)]


def two_feeders(operations):
    """Five assets on each fail within the first day, and take far longer to mend."""
    sizes = {"small": 1, "large": 99}
    network = {
        "branches": [{"id": name, "from": "source", "to": name, "device": "breaker"} for name in sizes],
        "loads": [{"bus": name, "customers": size, "kw": size} for name, size in sizes.items()],
    }
    rows = [{"id": name, "type": "unit", "branch": name, "count": 5} for name in sizes]
    kind = {"model": "risk", "probability": 1, "repair_hours": 100, "downtime_cost": 2}
    return study_of(kind, period="day", assets=rows, network=network, operations=operations)


def test_the_repair_with_most_customers_out_goes_first_and_the_waiting_counts():
    study = two_feeders({"crews": 1})
    later = [study.assets.ids[event.asset][:5] for event in events(study, "repair")[1:]]
    assert later == sorted(later)
    totals, failures = run(study).totals, events(study, "failure")
    out = np.array([event.end - event.start for event in failures])
    assert out.max() > 950
    assert totals["corrective_cost"] == pytest.approx(2 * out.sum())
    assert totals["dec"] == pytest.approx(out @ [0.01 if event.asset < 5 else 0.99 for event in failures])


def test_a_failed_asset_waits_for_its_spare_and_then_for_a_crew():
    study = two_feeders({"crews": 1, "spares": {"unit": {"stock": 0, "lead_hours": 30}}})
    waits = events(study, "wait")
    spare_came = {event.asset: event.end for event in waits if event.detail == "spare"}
    assert sorted(spare_came, key=spare_came.get)[4] >= 5, "the large feeder gets the first five spares"
    assert [event.start for event in waits if event.detail == "crew"] == sorted(spare_came.values())[1:]


def test_repairs_go_before_planned_work():
    actions = [{"name": "none"}, {"name": "service", "hours": 400}]
    kind = {"model": "rate", "rate": 1, "repair_hours": 1, "actions": actions}
    study = study_of(kind, count=20, operations={"crews": 1})
    starts = [event.start for event in events(study, "action", "always:service")]
    waits = [event for event in events(study, "wait", "always:service") if event.detail == "crew"]
    assert len(waits) > 5
    assert not any(wait.start < start < wait.end for wait in waits for start in starts)


@pytest.mark.parametrize(
    ("kind", "effect"),
    [
        ({"model": "rate", "rate": 3}, {"multiplier": 0}),
        ({"model": "risk", "probability": 0.6}, {"factor": 0}),
        ({"model": "weibull", "scale": 1, "shape": 2, "age": 1}, {"restore": 1, "ageing": 0}),
    ],
)
def test_an_asset_runs_under_its_first_action_until_the_crew_comes(kind, effect):
    kind = kind | {"actions": [{"name": "none"}, {"name": "cure"} | effect]}
    study = study_of(kind, count=60, period="day", operations={"shift": {"from": 12, "to": 13}})
    untreated = [event.start for event in events(study, "failure") if event.start < 12]
    assert len(untreated) > 10
    assert [event.start for event in events(study, "failure", "always:cure")] == pytest.approx(untreated)


def test_a_job_that_no_shift_could_finish_is_refused():
    with pytest.raises(InputError, match="shifts"):
        run(serviced(1e12, 1, {"shift": WEEKDAYS}), "always:service")


def most_at_once(spans):
    return max(sum(other.start <= span.start < other.end for other in spans) for span in spans)


def test_the_figures_are_those_that_the_event_log_gives():
    operations = {"crews": 3, "shift": WEEKDAYS, "spares": {"unit": {"stock": 3, "lead_hours": 30}}}
    kind = {"model": "rate", "rate": 2, "repair_hours": 20}
    study = study_of(kind, 3, 12, period="week", operations=operations)
    figures = {name: values[0] for name, values in run(study).operations.items()}
    repairs, waits = events(study, "repair"), events(study, "wait")
    for_spare, for_crew = ([wait for wait in waits if wait.detail == cause] for cause in ("spare", "crew"))
    hours = np.arange(0, 3 * 168, 0.01)
    off_shift = hours[(hours % 168 >= 120) | (hours % 24 < 8) | (hours % 24 >= 17)]
    expected = {
        "stockouts": len(for_spare),
        "spare_wait_hours": sum(wait.end - wait.start for wait in for_spare),
        "repair_wait_hours": sum(wait.end - wait.start for wait in for_crew),
        "longest_wait_hours": max(failure.downtime_hours for failure in events(study, "failure")) - 20,
        "longest_queue": most_at_once(for_crew),
        "most_crews_busy": most_at_once(repairs),
    }
    assert {name: figures[name] for name in expected} == pytest.approx(expected)
    assert 0 < len(for_spare) < len(repairs)
    called_out = sum(((each.start <= off_shift) & (off_shift < each.end)).sum() for each in repairs) * 0.01
    assert figures["callout_hours"] == pytest.approx(called_out, abs=0.01 * len(repairs))


def test_equally_urgent_repairs_get_spares_and_crews_in_the_order_of_their_failures():
    """A repair that the shift's end interrupts keeps its place, too."""
    spares = {"unit": {"stock": 0, "lead_hours": 30}}
    operations = {"crews": 1, "shift": WEEKDAYS, "callout": False, "spares": spares}
    kind = {"model": "risk", "probability": 1, "repair_hours": 12}
    study = study_of(kind, count=6, period="day", operations=operations)
    ends = [failure.end for failure in events(study, "failure")]
    assert len(ends) == 6
    assert ends == sorted(ends)
    spares_came = [wait.end for wait in events(study, "wait") if wait.detail == "spare"]
    assert spares_came == sorted(spares_came)


def test_customers_whom_switching_brings_back_break_a_tie_between_repairs():
    """Both ends have 5 customers who wait, and one has 90 more upstream of its switch."""
    branches, loads = [], []
    for name, upstream in (("small", 1), ("large", 90)):
        branches += [
            {"id": f"{name} head", "from": "source", "to": f"{name} top", "device": "breaker"},
            {"id": name, "from": f"{name} top", "to": name, "device": "switch"},
        ]
        loads += [{"bus": f"{name} top", "customers": upstream}, {"bus": name, "customers": 5}]
    rows = [{"id": name, "type": "unit", "branch": name, "count": 4} for name in ("small", "large")]
    network = {"branches": branches, "loads": loads, "switching_hours": 1}
    kind = {"model": "risk", "probability": 1, "repair_hours": 100}
    study = study_of(kind, period="day", assets=rows, network=network, operations={"crews": 1})
    later = [study.assets.ids[event.asset][:5] for event in events(study, "repair")[1:]]
    assert later == sorted(later)


def test_work_that_was_begun_goes_before_other_planned_work():
    study = serviced(12, 2, {"crews": 1, "shift": WEEKDAYS}, period="week")
    spans = [(action.start, action.end) for action in events(study, "action", "always:service")]
    assert spans == [(8, 24 + 11), (24 + 11, 48 + 14)]


def test_the_shifts_start_calls_every_crew_that_is_needed_and_no_more():
    study = serviced(2, 3, {"crews": 5, "shift": WEEKDAYS}, horizon=2, period="day")
    assert [action.start for action in events(study, "action", "always:service")] == [8] * 3 + [32] * 3
    assert run(study, "always:service").operations["most_crews_busy"] == 3


def test_work_that_ends_with_a_period_belongs_to_it():
    study, seen = serviced(24, 1, {"crews": 1}, horizon=2, period="day"), []

    class Watching:
        def decide(self, asset, fleet):
            seen.append(asset.down)
            return "service"

    figures = replicate(study, Watching(), 1).operations
    assert (seen, figures["jobs_done"], figures["jobs_open"]) == ([False, False], 2, 0)


def test_an_asset_whose_work_is_dropped_pays_for_its_first_action():
    actions = [{"name": "none", "cost": 3}, {"name": "service", "cost": 100, "hours": 30}]
    kind = {"model": "rate", "rate": 0, "actions": actions}
    study = study_of(kind, count=3, period="day", operations={"crews": 1})
    assert run(study, "always:service").totals["preventive_cost"] == 100 + 3 + 3


def test_the_waiting_work_of_an_asset_that_retires_is_dropped():
    actions = [{"name": "none"}, {"name": "service", "cost": 1}]
    kind = {"model": "weibull", "scale": 0.01, "shape": 9, "after_failure": "retire", "actions": actions}
    study = study_of(kind, period="day", operations={"shift": WEEKDAYS})
    (failure,), (dropped,) = (events(study, each, "always:service") for each in ("failure", "dropped"))
    assert dropped.start == failure.start < 8
    assert run(study, "always:service").totals["preventive_cost"] == 0


def test_overlapping_work_keeps_an_asset_down_once_in_each_period():
    samples = run(serviced(60, 1, {"crews": 3}, horizon=4, period="day"), "always:service")
    assert samples.period_mean["availability"].tolist() == [0, 0, 0, 0]
    assert samples.period_mean["downtime_hours"].tolist() == [60, 24, 24, 24]


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_planned_work_is_begun_by_priority_and_then_as_listed(engine):
    study = serviced(100, 4, {"crews": 1}, period="week")
    policy = replace(find_policy(study, "always:service"), priority=np.array([np.inf, 2, 2, -1]))
    assert replicate(study, policy, 1, engine=engine).operations["jobs_dropped"] == [2]
    assert planned_jobs(study, policy, 0, range(1)).start.ravel().tolist() == [np.inf, 100, np.inf, 0]


def test_the_starts_of_planned_jobs_are_those_of_the_event_log():
    study = example("crowded")
    policy = random_plan(study, 0)
    starts = np.full(policy.plan.shape, np.nan)
    for event in event_logs(study, policy, 4, [7])[7]:
        if event.kind in ("action", "dropped"):
            starts[event.asset, event.period - 1] = event.start if event.kind == "action" else np.inf
    assert np.isinf(starts).any()
    np.testing.assert_allclose(planned_jobs(study, policy, 4, range(7, 8)).start[0], starts)


def test_more_orders_under_way_than_the_event_heap_began_with_room_for():
    spares = {"unit": {"stock": 900, "lead_hours": 8000}}
    study = study_of({"model": "rate", "rate": 1000, "repair_hours": 0.1}, operations={"spares": spares})
    policy = find_policy(study, "none")
    agents, compiled = (
        replicate(study, policy, 2, engine=each, workers=1) for each in ("agents", "compiled")
    )
    assert agents.totals["failures"].min() > 900
    np.testing.assert_allclose(compiled.totals["downtime_hours"], agents.totals["downtime_hours"])
    np.testing.assert_array_equal(compiled.totals["failures"], agents.totals["failures"])


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_a_job_that_ends_with_the_horizon_is_done(engine):
    study = serviced(168, 1, {"crews": 1}, period="week")
    figures = replicate(study, find_policy(study, "always:service"), 1, engine=engine).operations
    assert (figures["jobs_done"], figures["jobs_open"]) == ([1], [0])
