import pytest

from wearsim.scenarios.loading import read_study
from wearsim.support.errors import InputError

STUDY = """horizon = 1
assets = [{ id = "p", type = "t", group = "pumps", count = 2 }, { id = "panel", type = "t", group = "plant" }]
groups = "groups.csv"
types.t = { model = "rate", rate = 1 }
"""


def loaded(folder, rows):
    (folder / "study.toml").write_text(STUDY)
    (folder / "groups.csv").write_text(f"id,parent,needed\n{rows}\n")
    return read_study(folder)


def test_only_a_member_without_a_spare_is_a_single_point_of_failure(tmp_path):
    assert loaded(tmp_path, "plant,,\npumps,plant,1").groups.is_single_point.tolist() == [False, False, True]
    assert loaded(tmp_path, "plant,,\npumps,plant,").groups.is_single_point.all()


@pytest.mark.parametrize(
    ("rows", "place", "problem"),
    [
        ("plant,pumps,\npumps,plant,", "row 2", "circle"),
        ("plant,,\npumps,plnat,", "row 3", "unknown group 'plnat'"),
        ("plant,,\npumps,plant,\nidle,,", "row 4", "'idle' is empty"),
        ("plant,,\npumps,plant,3", "row 3", "3 are needed"),
        ("plant,,\npumps,plant,1.5", "row 3", "whole number"),
        ("plant,,\npumps,,\nplant,,", "row 4", "also in"),
    ],
)
def test_a_wrong_group_is_refused_by_its_row(tmp_path, rows, place, problem):
    with pytest.raises(InputError) as error:
        loaded(tmp_path, rows)
    assert all(each in str(error.value) for each in ("groups.csv", place, problem))
