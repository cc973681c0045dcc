import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.studies import documents, example, random_plan, study_of
from wearsim.analysis.stress import changes
from wearsim.analysis.stress.parameters import find_parameters
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.loading import build_study


def totals(study, policy):
    return expect(study, policy).totals


@given(documents(), st.integers(0, 99))
def test_every_parameter_leaves_the_study_alone_at_its_usual_value_and_can_reach_both_ends(document, seed):
    study = build_study(document)
    policy = random_plan(study, seed)
    base = expect(study, policy)
    for parameter in find_parameters(study, base.by_type, acts=True):
        assert totals(parameter.change(study, parameter.usual), policy) == pytest.approx(
            base.totals, abs=1e-9
        )
        for value in (parameter.least, parameter.most):
            for kind in parameter.change(study, value).types:
                assert all(sum(mode.share for mode in a.modes) == pytest.approx(1) for a in kind.actions)
                for matrix in (kind.chain.transition, kind.chain.observation) if kind.chain else ():
                    assert matrix.min() >= 0
                    assert matrix.sum(axis=-1) == pytest.approx(1)


def test_a_factor_on_hazards_multiplies_the_failures_of_every_model():
    study = example("mixed-grid")
    policy = random_plan(study, 0)
    before, after = (
        expect(each, policy).by_asset["failures"] for each in (study, changes.with_hazards(study, 1.5))
    )
    assert after == pytest.approx(1.5 * before)


def test_the_hazard_of_one_type_leaves_the_others_alone():
    study = example("mixed-grid")
    policy = random_plan(study, 0)
    varied = changes.with_hazards(study, 0.5, only="transformer")
    ratios = expect(varied, policy).by_type[..., 3].sum(axis=1) / expect(study, policy).by_type[..., 3].sum(
        axis=1
    )
    assert ratios == pytest.approx([1, 0.5, 1, 1])


@pytest.mark.parametrize("name", ["mixed-grid", "sugar-terminal", "renewal"])
def test_maintenance_without_effect_is_paid_for_and_fails_as_doing_nothing_does(name):
    study = example(name)
    policy = random_plan(study, 1)
    useless, idle = (
        totals(changes.with_maintenance_effect(study, 0), policy),
        totals(study, find_policy(study, "none")),
    )
    assert useless["corrective_cost"] == pytest.approx(idle["corrective_cost"], rel=1e-4)
    assert useless["preventive_cost"] == pytest.approx(totals(study, policy)["preventive_cost"])


def test_half_the_effect_is_half_way_to_the_first_action():
    actions = [{"name": "none", "multiplier": 1.5}, {"name": "trim", "multiplier": 0.9}]
    varied = changes.with_maintenance_effect(study_of({"model": "rate", "rate": 1, "actions": actions}), 0.5)
    assert varied.types[0].effect("multiplier") == pytest.approx([1.5, 1.2])


def test_faster_wear_multiplies_the_chance_of_a_later_state():
    chain = changes.with_wear_speed(example("inspection"), 2).types[0].chain
    assert chain.transition[0] == pytest.approx(np.array([[0.6, 0.3, 0.1], [0, 0.8, 0.2], [0, 0, 1]]))


def test_readings_without_accuracy_are_the_same_in_every_state():
    observation = changes.with_inspection_accuracy(example("paid-inspection"), 0).types[0].chain.observation
    assert np.ptp(observation, axis=1) == pytest.approx(0)


def test_a_varied_study_has_its_own_fingerprint():
    study = example("mixed-grid")
    parameters = find_parameters(study, expect(study, random_plan(study, 0)).by_type, acts=True)
    prints = {study.fingerprint, *(each.change(study, 0.8).fingerprint for each in parameters)}
    assert len(prints) == len(parameters) + 1
