import numpy as np
import pytest

from tests.studies import study_of
from wearsim.analysis.stress.outcome import GoalFigures, StressOutcome


def outcome(mean, error=0.0, change=0.0, limits=None):
    study = study_of({"model": "rate", "rate": 1}, goal={"limits": limits or {"failures": 100}})
    figures = (GoalFigures(0.0, {}, np.array([each])) for each in (mean, error, change, error))
    return StressOutcome(study, "simulation", *figures, safe=np.array([False]))


def test_a_miss_of_availability_is_a_share_of_the_time_down():
    assert outcome(0.98, limits={"availability": 0.99}).excess == pytest.approx([1])


@pytest.mark.parametrize(
    ("mean", "error", "broken", "holds"),
    [
        (100.1, 0, True, False),  # a certain figure gets no benefit of the doubt
        (100.4, 0.1, False, True),
        (103, 4, False, True),
        (103, 2, True, False),
        (110, 20, False, False),  # far past, but not beyond doubt
    ],
)
def test_a_simulated_mean_breaks_its_limit_only_beyond_doubt(mean, error, broken, holds):
    assert (outcome(mean, error).broken[0], outcome(mean, error).holds) == (broken, holds)


@pytest.mark.parametrize(("change", "is_new"), [(10, True), (1, False), (-10, False)])
def test_a_breach_is_blamed_only_on_a_change_that_clearly_made_it_worse(change, is_new):
    assert (outcome(120, 2, change).new_breach is not None) == is_new
