"""A front that is not proven is not called so."""

from dataclasses import replace

import numpy as np
import pytest

from tests.optimizers.fronts.brute_force import risky
from tests.optimizers.small_studies import knapsack_of
from wearsim import load_study
from wearsim.api.choose import choose
from wearsim.api.pareto import pareto

PAIR = (4, 2), (6, 8)
CLAIMS = ("do not conflict", "from best to worst", "at its best", "no other beats")


def claims(front):
    text = repr(front._sections())
    return {claim for claim in CLAIMS if claim in text}


def having(front, **changes):
    return replace(front, _front=replace(front._front, **changes))


@pytest.mark.parametrize("objectives", [None, "failures,corrective_cost"])
@pytest.mark.parametrize("doubt", [{"timed_out": True}, {"gap": 0.3}, {"gap": None}])
def test_only_a_proven_front_is_said_to_reach_the_best(objectives, doubt):
    front = pareto(risky(*PAIR), objectives, method="epsilon")
    assert len(claims(front)) >= 2
    unproven = having(front, **doubt)
    assert not claims(unproven)
    assert len(unproven.to_dict()["notes"]) == 1


def test_a_score_says_when_time_ran_out_on_its_box(tmp_path):
    (tmp_path / "theirs.csv").write_text("1,2\n")
    front = pareto(risky(*PAIR), score=tmp_path / "theirs.csv", time_limit=1e-9)
    assert any("time limit" in note for note in front.to_dict()["notes"])


def test_an_empty_exact_front_is_proof_whatever_the_time_limit():
    front = pareto(risky(*PAIR, goal={"limits": {"total_cost": 7}}), time_limit=60)
    assert front.to_dict()["notes"][0].startswith("No plan meets the limits")


def test_a_front_says_that_it_ignores_the_crews():
    assert pareto(risky(*PAIR)).to_dict()["notes"] == []
    (note,) = pareto(risky(*PAIR, operations={"crews": 1})).to_dict()["notes"]
    assert "ignores the study's crews" in note


def test_a_choice_keeps_the_doubts_about_the_front_that_it_is_given(tmp_path):
    study = risky(*PAIR, choice={"weights": {"operating_cost": 1}})
    front = having(pareto(study, method="epsilon"), gap=0.3)
    front.save(tmp_path)
    for source in (front, tmp_path):
        assert "within 30% of optimal" in choose(study, front=source, replications=10).to_dict()["notes"][0]


def test_a_front_that_found_nothing_in_time_does_not_say_that_there_is_nothing():
    sizes = np.random.default_rng(0).integers(10**5, 10**6, 30).astype(float)
    every_other = {"preventive_cost": sizes[::2].sum(), "corrective_cost": sizes[1::2].sum()}  # a subset sum
    study = load_study(knapsack_of(sizes, sizes, 0), {"goal.limits": every_other})
    front = pareto(study, method="epsilon", time_limit=1e-6)
    assert "but one may exist" in front.to_dict()["notes"][0]
