"""The commands, on a life that gives nothing but its three properties."""

import numpy as np
import pytest

import wearsim
from tests.lives import new_lives  # noqa: F401
from tests.studies import study_of
from wearsim.analysis.stress.changes import with_hazards

PUMP = {"model": "loglogistic", "scale": 3, "shape": 4, "age": 3, "failure_cost": 100}


def test_stress_multiplies_the_hazard_itself_and_not_as_it_would_weibulls():
    failures = wearsim.evaluate(with_hazards(study_of(PUMP, 3), 2), "none").to_dict()["expected"]["failures"]
    assert failures == pytest.approx(2 * np.log(17 / 2))


def test_advice_follows_the_new_life():
    study = study_of(PUMP | {"actions": [{"name": "none"}, {"name": "replace", "restore": 1, "cost": 5}]})
    (job,) = wearsim.advise(study).to_dict()["work_list"]
    assert job["action"] == "replace"
    assert job["failures_if_left"] == pytest.approx(np.log((1 + (4 / 3) ** 4) / 2))
