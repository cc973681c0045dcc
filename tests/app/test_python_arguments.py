"""What people pass to the functions from a notebook."""

import numpy as np
import pandas as pd
import pytest

import wearsim

PUMPS = pd.DataFrame({"id": [1, 2], "type": "pump", "age": [0, 10]})
ACTIONS = [{"name": "none"}, {"name": "replace", "cost": 5, "restore": 1}]
STUDY = {
    "horizon": 2,
    "assets": PUMPS,
    "types": {"pump": {"model": "weibull", "scale": 10, "shape": 2, "actions": ACTIONS}},
}


@pytest.mark.parametrize(
    "plan",
    [
        {"1": ["none", "none"], "2": ["none", "replace"]},
        {1: "none", 2: np.array(["none", "replace"])},
        pd.DataFrame({"asset": [1, 2], 1: None, 2: [None, "replace"]}),
    ],
)
def test_a_plan_may_be_a_dict_or_a_frame(plan):
    expected = wearsim.evaluate(STUDY, plan).expected
    assert (expected["preventive_cost"], expected["failures"]) == pytest.approx((5, 0.04 + 0.21 + 0.01))


def test_settings_may_hold_numpy_numbers_and_frames():
    study = wearsim.load_study(STUDY, {"horizon": np.int64(3), "assets": PUMPS[:1].set_index(["id", "type"])})
    assert wearsim.evaluate(study, "none").expected["failures"] == pytest.approx(0.09)


@pytest.mark.parametrize(
    ("study", "policy", "words"),
    [
        (PUMPS, "none", "DataFrame is not a study"),
        (STUDY | {"assets": pd.concat([PUMPS, PUMPS["age"]], axis=1)}, "none", "column age.*twice"),
        ("x" * 5000, "none", "cannot be read"),
        ("sugar-terminal", "none", "wearsim example sugar-terminal"),
        (STUDY, "x" * 5000, "neither a policy nor a file"),
        (STUDY, None, "not a policy"),
        (STUDY, {"1": ["renew"]}, "no action 'renew'"),
        (STUDY, {"1": 7}, "no action '7'"),
    ],
    ids=range(8),
)
def test_what_cannot_be_used_is_refused_with_the_cure(study, policy, words):
    with pytest.raises(wearsim.InputError, match=words):
        wearsim.evaluate(study, policy)
