"""The closed forms of groups, against a count over every way in which the members can be up and down."""

import itertools

import numpy as np
import pytest
from scipy.integrate import quad

from tests.group_oracle import FAN, groups_down, nested
from wearsim.analysis.importance import find_importance
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.closed_forms.groups.figures import prices_of
from wearsim.policies.rules import always, do_nothing, named_rule
from wearsim.scenarios.loading import build_study

YEAR = 8760


@pytest.mark.parametrize("seed", range(8))
def test_hours_down_and_importance_of_nested_groups(seed):
    rng = np.random.default_rng(seed)
    rates, (homes, groups) = rng.uniform(0.1, 6, 7), nested(rng, 7)
    assets = [{"id": f"a{n}", "type": "unit", "rate": rates[n], "group": homes[n]} for n in range(7)]
    types = {"unit": {"model": "rate", "repair_hours": 876}}
    study = build_study({"horizon": 2, "types": types, "assets": assets, "groups": groups})
    is_down, chance = np.array(list(itertools.product([False, True], repeat=7))), rates / (10 + rates)
    weight = np.where(is_down, chance, 1 - chance).prod(axis=1)
    down = np.array([groups_down(groups, homes, each) for each in is_down])  # [case, group], the top first
    birnbaum = (weight * down[:, 0]) @ np.where(is_down, 1 / chance, -1 / (1 - chance))

    hours, totals = 2 * YEAR * weight @ down, expect(study, do_nothing(study)).totals
    assert totals["outage_hours"] == pytest.approx(hours[0])
    assert totals["system_availability"] == pytest.approx(1 - hours[0] / (2 * YEAR))
    assert totals["operating_cost"] == pytest.approx(hours @ [each["downtime_cost"] for each in groups])
    found = find_importance(study, do_nothing(study))
    assert found.hours == pytest.approx(hours)
    assert found.birnbaum == pytest.approx(birnbaum)
    assert found.criticality == pytest.approx(birnbaum * chance / (weight @ down[:, 0]))


def serviced(kind, count, horizon=1, hours=0, **group):
    actions = [{"name": "none"}, {"name": "service", "hours": hours}]
    study = build_study(
        {
            "horizon": horizon,
            "types": {"unit": kind | {"actions": actions}},
            "assets": [{"id": "a", "type": "unit", "group": "g", "count": count}],
            "groups": [{"id": "g"} | group],
        }
    )
    return expect(study, always(study, "service")).by_period


@pytest.mark.parametrize(
    ("count", "needed", "turns"), [(2, 1, 2), (3, 2, 3), (4, 2, 2), (3, 1, 1), (20, 19, 20)]
)
def test_a_turn_of_planned_work_leaves_none_to_spare(count, needed, turns):
    chance, kind = 1e-4, {"model": "rate", "rate": 1 / 0.9999, "repair_hours": 0.876}
    idle, busy = (serviced(kind, count, hours=each, needed=needed)["outage_hours"][0] for each in (0, 40))
    assert busy - idle == pytest.approx(turns * 40 * needed * chance, rel=3e-3)


def test_a_series_group_is_down_for_the_longest_of_jobs_whose_hours_vary():
    hours = serviced({"model": "rate", "rate": 0}, 3, hours={"distribution": "exponential", "mean": 12})
    assert hours["outage_hours"][0] == pytest.approx(12 * (1 + 1 / 2 + 1 / 3), rel=3e-3)


def test_a_set_up_is_paid_unless_every_member_has_retired():
    kind, left = (
        {"model": "weibull", "scale": 2, "shape": 1, "after_failure": "retire"},
        np.exp(-np.arange(3) / 2),
    )
    assert serviced(kind, 2, 3, setup_cost=90)["preventive_cost"] == pytest.approx(90 * (1 - (1 - left) ** 2))


def test_a_pair_is_down_as_their_rising_hazards_coincide_within_the_period():
    kind = {"model": "weibull", "scale": 1, "shape": 3, "repair_hours": 0.876}  # x = 3e-4 t^2
    assert serviced(kind, 2, needed=1)["outage_hours"][0] == pytest.approx(YEAR * 9e-8 / 5, rel=1e-3)


def test_a_member_in_a_down_state_is_down_for_the_whole_period():
    kind = {key: value for key, value in FAN.items() if key != "actions"}
    failed = [
        np.array(FAN["initial"]) @ np.linalg.matrix_power(FAN["transition"], n)[:, -1] for n in range(3)
    ]
    assert serviced(kind, 2, 3, needed=1)["outage_hours"] == pytest.approx(YEAR * np.square(failed))


@pytest.mark.parametrize(
    ("count", "hours"), [(1, 0.1 * YEAR + 500 * 0.9), (2, 0.01 * YEAR + 2 * 500 * (0.1 - 0.01))]
)
def test_an_hour_of_planned_work_in_which_the_group_is_down_anyway_counts_once(count, hours):
    kind = {"model": "rate", "rate": 1 / 0.9, "repair_hours": 876}
    assert serviced(kind, count, hours=500, needed=1)["outage_hours"][0] == pytest.approx(hours)


def test_work_that_is_decided_once_needs_one_visit():
    found = serviced({"model": "rate", "rate": 0, "decide": "once"}, 2, 2, hours=7, setup_cost=90)
    assert [found["preventive_cost"].tolist(), found["outage_hours"].tolist()] == [[90, 0], [7, 0]]


def test_members_that_retire_are_down_as_their_first_failures_coincide():
    kind = {"model": "weibull", "scale": 1.5, "shape": 2, "repair_hours": 0.876, "after_failure": "retire"}
    both = quad(lambda t: (2e-4 * t / 2.25 * np.exp(-(t**2) / 2.25)) ** 2, 0, 1)[0]
    assert serviced(kind, 2, needed=1)["outage_hours"][0] == pytest.approx(YEAR * both, rel=1e-2)


def test_an_age_rule_has_the_hours_of_its_plan_and_availability_is_over_all_top_groups():
    actions = [{"name": "none"}, {"name": "service", "restore": 0.9}]
    kind = {"model": "weibull", "scale": 1, "shape": 3, "age": 2, "repair_hours": 300, "actions": actions}
    study = build_study(
        {
            "horizon": 2,
            "policies": {"old": {"rule": "age", "action": "service", "age": 1}},
            "types": {"unit": kind},
            "assets": [{"id": name, "type": "unit", "group": name, "count": 2} for name in "ab"],
            "groups": [{"id": name, "needed": 1} for name in "ab"],
        }
    )
    by_rule, by_plan = (
        expect(study, each).totals for each in (named_rule(study, "old"), always(study, "service"))
    )
    assert by_rule["outage_hours"] == pytest.approx(by_plan["outage_hours"])
    assert by_rule["system_availability"] == pytest.approx(1 - by_plan["outage_hours"] / (4 * YEAR))
    assert prices_of(study, study.figure("system_availability").weights).outage == pytest.approx(
        -1 / (4 * YEAR)
    )
