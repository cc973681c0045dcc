"""The commands' use of `support.saving`, whose own tests have the hard cases."""

import os
import shutil

import pytest

import wearsim
from tests.studies import example

pytestmark = pytest.mark.filterwarnings("error::wearsim.InputWarning")
STUDY = example("one-element")


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    monkeypatch.setattr("wearsim.report.export.png_of", lambda chart: b"")


def names(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path.as_posix() for path in paths if path.parts[0] != ".wearsim"}


def test_an_edited_plan_is_evaluated_in_its_folder_and_kept_by_the_next_search(tmp_path):
    best, edited = wearsim.optimize(STUDY, out=tmp_path), "asset,1,2,3\nelement,minimal,,\n"
    (tmp_path / "plan.csv").write_text(edited)
    wearsim.evaluate(STUDY, tmp_path / "plan.csv", out=tmp_path)
    assert (tmp_path / "plan.csv").read_text() == edited
    assert not (tmp_path / "policy.json").exists()
    with pytest.warns(wearsim.InputWarning, match=r"plan\.csv may hold work of yours"):
        best.save(tmp_path)
    assert (tmp_path / "kept-1" / "plan.csv").read_text() == edited


def test_results_that_have_no_manifest_are_kept_together(tmp_path):
    wearsim.simulate(STUDY, "none", replications=20, out=tmp_path / "out")
    earlier = names(tmp_path / "out")
    shutil.rmtree(tmp_path / "out" / ".wearsim")
    result = wearsim.evaluate(STUDY, "none", out=tmp_path / "fresh")
    with pytest.warns(wearsim.InputWarning, match="kept-1"):
        result.save(tmp_path / "out")
    assert names(tmp_path / "out") == names(tmp_path / "fresh") | {f"kept-1/{name}" for name in earlier}


def test_a_plan_saved_as_a_file_is_replaced_in_silence_unless_it_was_edited(tmp_path):
    wearsim.optimize(example("sugar-terminal"), out=tmp_path / "plan.csv")
    wearsim.optimize(STUDY, out=tmp_path / "plan.csv")
    assert names(tmp_path) == {"plan.csv"}
    (tmp_path / "plan.csv").write_text("edited")
    with pytest.warns(wearsim.InputWarning, match="kept-1"):
        wearsim.optimize(STUDY, out=tmp_path / "plan.csv")
    assert (tmp_path / "kept-1" / "plan.csv").read_text() == "edited"


@pytest.mark.skipif(os.name == "nt", reason="it has no named pipes among files")
def test_a_pipe_is_refused_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "plan.csv")
    with pytest.raises(wearsim.InputError, match="a device or a pipe"):
        wearsim.optimize(STUDY, out=tmp_path / "plan.csv")
    assert [path.is_fifo() for path in tmp_path.iterdir()] == [True]
