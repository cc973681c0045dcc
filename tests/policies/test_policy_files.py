import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.studies import documents, example, random_plan
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.policies.plan_table import plan_csv
from wearsim.policies.policy_file import parse_policy, policy_json
from wearsim.scenarios.loading import build_study
from wearsim.support.errors import InputError, InputWarning


@given(document=documents(), seed=st.integers(0, 99))
def test_a_plan_survives_both_kinds_of_file(tmp_path_factory, document, seed):
    study, folder = build_study(document), tmp_path_factory.mktemp("plans")
    policy = random_plan(study, seed)
    (folder / "plan.csv").write_bytes(plan_csv(study, policy))
    (folder / "saved").write_text(policy_json(study, policy))
    for name in ("plan.csv", "saved"):
        assert np.array_equal(find_policy(study, folder / name).plan, policy.plan)


@pytest.mark.parametrize(("name", "rule"), [("inspection", "on-alarm"), ("replacement", "at-fifty")])
def test_a_saved_rule_costs_the_same(name, rule):
    study = example(name)
    policy = find_policy(study, rule)
    assert (
        expect(study, parse_policy(study, policy_json(study, policy), "p.json")).totals
        == expect(study, policy).totals
    )


def test_empty_cells_and_missing_assets_take_the_first_action(tmp_path):
    (tmp_path / "plan.csv").write_text("asset,1,2,3,4,5,6,7,8\nworn,,replace\n")
    with pytest.warns(InputWarning, match="new, old"):
        plan = find_policy(example("renewal"), tmp_path / "plan.csv").plan
    assert np.argwhere(plan).tolist() == [[1, 1]]


def test_all_the_faults_of_a_plan_come_together(tmp_path):
    (tmp_path / "plan.csv").write_text("asset,1,2,9\nworn,replce,,\nolde,,,\nworn,,,replace\n")
    with pytest.raises(InputError) as error:
        find_policy(example("renewal"), tmp_path / "plan.csv")
    assert all(word in str(error.value) for word in ("'replace'", "'old'", "also in row 2", "column 9"))


@pytest.mark.parametrize(
    ("change", "reaction", "words"),
    [
        ({"format": 2}, {}, "newer wearsim"),
        ({"horizon": 9}, {}, "9 periods"),
        ({"wearsim": "results"}, {}, "not a wearsim policy"),
        ({}, {"first": [0, 1, 3]}, "damaged"),
        ({}, {"first": [0, -1, 2]}, "damaged"),
        ({}, {"first": [0, 1, 10**30]}, "does not fit"),
        ({}, {"successor": [[[0], [0]]]}, "damaged"),
        ({}, {"stages": [0, 3]}, "damaged"),
        ({}, {"readings": ["L", "N", "M"]}, "different"),
        ({}, {"action": ["operate", "operate", "scrap"]}, "'scrap'"),
        ({}, {"assets": ["mashine"]}, "'machine'"),
    ],
)
def test_a_policy_file_that_does_not_fit_is_refused(change, reaction, words):
    study = example("inspection")
    stored = json.loads(policy_json(study, find_policy(study, "on-alarm"))) | change
    stored["reactions"][0] |= reaction
    with pytest.raises(InputError, match=words):
        parse_policy(study, json.dumps(stored), "p.json")


@pytest.mark.parametrize(
    ("name", "cure"), [("on-alrm", "'on-alarm'"), ("always:maintan", "'maintain'"), ("gone.csv", "gone.csv")]
)
def test_an_unknown_policy_is_refused_with_the_nearest(name, cure):
    with pytest.raises(InputError, match=cure):
        find_policy(example("inspection"), name)
