"""Plans as tables: written by us, and edited by people."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.studies import random_plan
from wearsim.policies.plan_table import plan_csv, read_plan
from wearsim.scenarios.loading import build_study
from wearsim.support.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")

AWKWARD = [
    *(
        "=1+1",
        "-5",
        "'x",
        "'=x",
        "<script>",
        "007",
        "7",
        "NA",
        "1E5",
        "#1",
        "a;b",
        "a,b",
        'a"b',
        "a\nb",
        "a\tb",
    ),
    *("asset", "h", "São", "sao", '="007"', "sep=;", "```", "Source: a b c d", "---", "Total"),
]


def fleet(ids, actions=("none", "Serviço", "=new"), horizon=2):
    kind = {"model": "rate", "rate": 1, "actions": [{"name": name} for name in actions]}
    return build_study(
        {"horizon": horizon, "assets": [{"id": name, "type": "t"} for name in ids], "types": {"t": kind}}
    )


@given(
    st.permutations(AWKWARD),
    st.integers(1, len(AWKWARD)),
    st.sampled_from([("none", "=new", "-"), ("1", "2")]),
)
@example(AWKWARD, len(AWKWARD), ("1", "2"))
def test_a_written_plan_reads_back_exactly(tmp_path, ids, count, actions):
    study = fleet(ids[:count], actions)
    policy = random_plan(study, count)
    (tmp_path / "plan.csv").write_bytes(plan_csv(study, policy))
    assert study.assets.ids == tuple(ids[:count])
    assert np.array_equal(read_plan(study, tmp_path / "plan.csv").plan, policy.plan)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "plan.csv").write_bytes(text.encode("cp1252"))
        return read_plan(fleet(["Bomba 1", "B2"]), tmp_path / "plan.csv").plan.tolist()

    return read


def test_a_plan_edited_in_a_spreadsheet_is_read(read):
    text = "Plano 2026\r\nID;Year 2;Year 1;obs\r\nbomba  1;SERVICO;;ok\r\nb2; serviço;'=new;\r\n"
    assert read(text) == [[0, 1], [2, 1]]


def test_all_the_faults_of_a_plan_come_together(read):
    with pytest.raises(InputError) as caught:
        read("asset,1,2,Year 3\nB2,servic,,none\nb2,,\nBomba 7,,\n")
    assert [fault.place for fault in caught.value.faults] == [
        "column Year 3",
        "row 2, period 1",
        "row 3",
        "row 4",
    ]


def test_a_row_of_costs_under_a_plan_is_left_out(read):
    with pytest.warns(InputWarning, match="'Total' is left out"):
        assert read("asset,1,2\nB2,,Serviço\nBomba 1\nTotal,0,50\n") == [[0, 0], [0, 1]]


def test_priorities_are_read_as_a_spreadsheet_saves_them(tmp_path):
    (tmp_path / "plan.csv").write_text("asset;Priority;1;2\nc;1,5;none;\na;;none;\nb;10;none;\n")
    assert read_plan(fleet(["a", "b", "c"]), tmp_path / "plan.csv").order.tolist() == [2, 1, 0]


def test_a_priority_that_is_no_number_is_refused_in_its_place(read):
    with pytest.raises(InputError, match=r"row 3, column priority.*soon"):
        read("asset,1,2,priority\nBomba 1,none,none,1\nB2,none,none,soon\n")


def test_a_priority_column_of_words_is_the_users_own(read):
    with pytest.warns(InputWarning, match="holds no numbers"):
        assert read("asset,1,2,priority\nBomba 1,none,none,high\nB2,none,none,low\n") == [[0, 0], [0, 0]]
