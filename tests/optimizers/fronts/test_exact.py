from itertools import pairwise, product

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.optimizers.fronts.brute_force import COSTS, found, risky, true_front, workshop
from tests.studies import example, reference
from wearsim.api.pareto import pareto
from wearsim.optimizers.fronts.exact import nondominated_choices
from wearsim.optimizers.options.knapsack import Knapsack
from wearsim.policies.closed_forms.expected import expect
from wearsim.support.errors import InputError


@given(st.integers(0, 10_000), st.integers(0, 2), st.integers(2, 3))
def test_labels_give_the_front_of_any_knapsack(seed, limits, objectives):
    rng = np.random.default_rng(seed)
    start = np.append(0, np.cumsum(rng.integers(1, 4, 5)))
    tenths, usage = rng.integers(-3, 9, (start[-1], objectives)), rng.integers(-3, 9, (start[-1], limits))
    knapsack = Knapsack(start, tenths[:, 0], usage / 10, np.full(limits, 1.2), np.full(limits, 1e-9))
    choices = map(list, product(*(range(*ends) for ends in pairwise(start))))
    sums = {tuple(tenths[each].sum(axis=0)) for each in choices if (usage[each].sum(axis=0) <= 12).all()}
    wanted = sorted(a for a in sums if not any(b != a and np.less_equal(b, a).all() for b in sums))

    labels = nondominated_choices(knapsack, tenths / 10)
    np.testing.assert_allclose(labels.values * 10, np.reshape(wanted, (-1, objectives)), atol=1e-9)
    for choice, point in zip(labels.choices(np.arange(len(wanted))), wanted, strict=True):
        assert knapsack.fits(choice)
        assert tuple(tenths[choice].sum(axis=0)) == point


@pytest.mark.parametrize(
    ("objectives", "keys"),
    [
        (COSTS, {}),
        (("availability", "preventive_cost"), {}),
        (COSTS, {"goal": {"limits": {"preventive_cost": 14, "total_cost": 92}}}),
        (COSTS, {"goal": {"limits": {"crew_hours": 48}}}),
        (COSTS, {"assets": 2, "horizon": 2, "goal": {"period_limits": {"preventive_cost": 9}}}),
    ],
)
def test_the_exact_front_is_that_of_every_plan(objectives, keys):
    study = workshop(**keys)
    front, wanted = pareto(study, objectives, method="exact"), true_front(study, objectives)
    assert len(wanted) > 2
    np.testing.assert_allclose(found(front), wanted, rtol=1e-9, atol=1e-10)
    assert front.hypervolume == pytest.approx(
        moocore.hypervolume(wanted, ref=wanted.max(axis=0)) / np.ptp(wanted, axis=0).prod(), rel=1e-6
    )
    for point in front.points:
        assert expect(study, point.policy).totals == pytest.approx(point.expected)


def test_sums_that_differ_only_by_rounding_are_one_point():
    front = pareto(risky((0.1, 1), (0.2, 2), (0.3, 3), (0.4, 4)), method="exact")
    assert found(front)[:, 0] == pytest.approx(np.arange(11) / 10)


def test_costs_that_differ_in_the_ninth_digit_are_not_rounded_together():
    assert len(pareto(risky((1, 1), (1 + 1e-9, 2)), method="exact").points) == 4


def test_the_course_fleet_has_its_known_front():
    study = reference("studies/fleet-500")
    whole, best = pareto(study, method="exact"), pareto(study, method="exact", points=20)
    assert (len(whole.points), len(best.points)) == (1001, 20)
    assert (whole.hypervolume, best.hypervolume) == pytest.approx((0.6287134, 0.6063844), abs=1e-7)


@pytest.mark.parametrize("name", ["grid-1", "replacement", "inspection"])
def test_a_front_too_large_names_the_method_to_use(name):
    with pytest.raises(InputError, match=r"too large.*--method epsilon"):
        pareto(example(name), method="exact")


def test_a_front_too_long_to_list_can_still_be_thinned():
    study = risky(*((2**power, 2**power) for power in range(14)))
    with pytest.raises(InputError, match=r"16,384 points.*--points"):
        pareto(study, method="exact")
    assert pareto(study, method="exact", points=3).hypervolume == pytest.approx(3 / 8, abs=1e-6)
    assert len(pareto(study).points) == 20
