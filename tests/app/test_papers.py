"""The published figures, as docs/papers.md sets them beside ours."""

import pytest

import wearsim
from tests.studies import example, reference


@pytest.mark.parametrize(
    ("readings", "cost", "action"),
    [
        ("LLLL", 113.3908, "operate"),
        ("LLLM", 255.7798, "operate"),
        ("LLLN", 500, "maintain"),
        ("L", 665.2439, "operate"),
        ("M", 961.3018, "operate"),
        ("N", 1035.5542, "maintain"),
    ],
)
def test_neves_table_6_and_table_7_as_corrected(readings, cost, action):
    advice = wearsim.advise(example("inspection"), history=",operate,".join(readings)).to_dict()
    assert (advice["cost_to_go"], advice["action"]) == (pytest.approx(cost, abs=1e-4), action)


@pytest.mark.parametrize(
    ("budget", "cost", "maintained"),
    [
        (500, 5729.40, "B1 B2 B5"),
        (600, 5264.55, "E2 B1 B2 B5"),
        (800, 5088.82, "E2 B1 B2 B3 B5"),
        (900, 4999.94, "E2 B1 B2 B3 B5 B6"),
        (1000, 4947.14, "E2 E3 B1 B2 B3 B5 B6"),
        (1300, 4940.69, "E2 E3 B1 B2 B3 B4 B5 B6"),
    ],
)
def test_picanco_table_5(budget, cost, maintained):
    best = wearsim.optimize(example("sugar-terminal", f"goal.limits.preventive_cost={budget}"))
    assert best.objective == pytest.approx(cost, abs=0.03)
    assert [asset for asset, plan in best.plan.items() if plan == ["maintain"]] == maintained.split()


@pytest.mark.parametrize(
    ("weights", "costs"),
    [
        ((2, 4), (670, 1159.8)),
        ((4, 10), (746, 1122.3)),
        ((17, 13), (0, 1745.5)),
        ((14, 13), (158, 1561.7)),
        ((15, 18), (390, 1345.9)),
    ],
)
def test_pinhos_five_experiments(weights, costs):
    names = ("preventive_cost", "corrective_cost")
    study = wearsim.load_study(
        reference("studies/fleet-500"), {"goal.minimize": dict(zip(names, weights, strict=True))}
    )
    expected = wearsim.optimize(study).expected
    assert tuple(round(expected[name], 1) for name in names) == costs
