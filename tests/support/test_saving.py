import errno
import hashlib
import json
import os
import tempfile
import threading
from itertools import count
from pathlib import Path

import pytest

from wearsim.support.errors import InputError, InputWarning
from wearsim.support.saving import save_results
from wearsim.support.writing import locked

pytestmark = pytest.mark.filterwarnings("error")  # unless a test expects a warning, saving is silent
needs_links = pytest.mark.skipif(os.name == "nt", reason="links need a privilege")

OLD = dict.fromkeys(["plan.csv", "tables/costs.csv", "plans/a/plan.csv", "report.html"], "old")
NEW = dict.fromkeys(["plan.csv", "tables/costs.csv", "figures/costs.png", "report.html"], "new")


def held(folder):
    """Its files, less wearsim's records."""
    paths = (path for path in folder.rglob("*") if path.is_file() and ".wearsim" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in paths}


def under(name, files):
    return {f"{name}/{each}": content for each, content in files.items()}


@pytest.fixture
def out(tmp_path, monkeypatch):
    """A folder of old results."""
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setattr(os, "fsync", lambda _: None)
    save_results(tmp_path / "out", OLD)
    return tmp_path / "out"


def test_a_rerun_removes_stale_files_and_leaves_the_users(out):
    (out / "tables" / "notes.txt").write_text("mine")
    save_results(out, NEW)
    assert held(out) == NEW | {"tables/notes.txt": "mine"}
    assert not (out / "plans").exists()
    assert {path.name for path in (out / ".wearsim").iterdir()} <= {"lock", "manifest.json"}


@pytest.mark.parametrize("name", ["plan.csv", "plans/a/plan.csv", "figures/costs.png", "figures"])
def test_what_was_edited_or_is_not_ours_is_kept_and_the_user_is_told_where(out, name):
    (out / name).parent.mkdir(exist_ok=True)
    (out / name).write_text("mine")
    with pytest.warns(InputWarning, match=f"{name} may hold work of yours.*kept in .*kept-1"):
        save_results(out, NEW)
    save_results(out, NEW)
    assert held(out) == NEW | {f"kept-1/{name}": "mine"}


def test_a_second_edit_does_not_replace_the_first(out):
    for edit in ("first", "second"):
        (out / "plan.csv").write_text(edit)
        with pytest.warns(InputWarning):
            save_results(out, NEW)
    assert held(out) == NEW | {"kept-1/plan.csv": "first", "kept-2/plan.csv": "second"}


def test_a_file_made_read_only_is_kept(out):
    (out / "plan.csv").chmod(0o444)
    with pytest.warns(InputWarning):
        save_results(out, NEW)
    assert held(out) == NEW | {"kept-1/plan.csv": "old"}


def test_an_earlier_file_that_is_an_input_stays_until_it_is_none(out):
    save_results(out, {"report.html": "checked"}, [out / "plan.csv"])
    assert held(out) == {"plan.csv": "old", "report.html": "checked"}
    save_results(out, NEW)
    assert held(out) == NEW


def test_results_that_would_replace_an_input_go_elsewhere(out):
    with pytest.raises(InputError, match=r"is an input.*saved in .*new-1"):
        save_results(out, NEW, [out / "plan.csv"])
    assert held(out) == OLD | under("new-1", NEW)


def test_beside_a_study_a_users_file_is_not_even_moved(out):
    (out / "study.toml").write_text("study")
    (out / "matrix.csv").write_text("mine")
    with pytest.raises(InputError, match=r"matrix\.csv: this file is already there"):
        save_results(out, {"matrix.csv": "ours"}, [out / "study.toml"])
    save_results(out, NEW, [out / "study.toml"])
    assert held(out) == NEW | {"study.toml": "study", "matrix.csv": "mine", "new-1/matrix.csv": "ours"}


@pytest.mark.parametrize("name", OLD)
def test_one_locked_file_leaves_the_old_run_whole_and_the_new_one_beside_it(out, name, monkeypatch):
    def unless_open(path, target, rename=Path.rename):
        if out / name in (path, target):
            raise PermissionError(errno.EACCES, "It is open in another program")
        return rename(path, target)

    (out / "tables" / "costs.csv").write_text("edited")
    monkeypatch.setattr(Path, "rename", unless_open)
    with pytest.raises(InputError, match=f"{Path(name).name}: cannot be written: It is open.*new-1"):
        save_results(out, NEW)
    assert held(out) == OLD | {"tables/costs.csv": "edited"} | under("new-1", NEW)
    assert not (out / "kept-1").exists()


@pytest.mark.parametrize("room", range(len(NEW) + 1))
def test_a_disk_that_fills_leaves_the_old_run_whole_and_the_new_one_on_another(out, room, monkeypatch):
    written = count()

    def until_full(path, mode="r", *rest, opened=Path.open, **keys):
        if mode == "xb" and out in path.parents and next(written) >= room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return opened(path, mode, *rest, **keys)

    monkeypatch.setattr(Path, "open", until_full)
    with pytest.raises(InputError, match=r"No space left.*saved in .*temporary"):
        save_results(out, NEW)
    (elsewhere,) = (out.parent / "temporary").iterdir()
    assert (held(out), held(elsewhere)) == (OLD, NEW)


class Death(BaseException):
    """Nothing is put right after it."""


@pytest.mark.parametrize("moves", range(len(OLD) + len(NEW)))
def test_a_death_at_any_move_mixes_no_runs_and_the_next_saving_tidies_up(out, moves, monkeypatch):
    made = count()

    def until_death(path, target, rename=Path.rename):
        if next(made) == moves:
            raise Death
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", until_death)
    with pytest.raises(Death):
        save_results(out, NEW)
    left, (staging,) = held(out), (out / ".wearsim").glob("saving-*")
    assert len(set(left.values())) <= 1
    assert "report.html" not in left or left == OLD
    assert all(left.get(name) == "new" or (staging / "new" / name).exists() for name in NEW)
    save_results(out, {"report.html": "third"})
    assert held(out) == {"report.html": "third"}
    assert not staging.exists()


@pytest.mark.parametrize(
    "manifest",
    [None, "", "[1]", '{"outputs": {".": 3}}', '{"outputs": {".": {"plan.csv": 3}}}', "[" * 10**5],
    ids=lambda text: str(text)[:20],
)
def test_without_a_sound_manifest_all_of_the_earlier_run_is_kept(out, manifest):
    path = out / ".wearsim" / "manifest.json"
    path.unlink() if manifest is None else path.write_text(manifest)
    with pytest.warns(InputWarning, match="kept-1"):
        save_results(out, NEW, usual=["*.csv", "*.html", "tables/*.csv", "plans/*/plan.csv"])
    assert held(out) == NEW | under("kept-1", OLD)


@needs_links
@pytest.mark.parametrize("known", [True, False])
def test_a_manifest_never_leads_out_of_the_folder(out, known):
    outside = out.parent / "outside"
    (outside / "empty").mkdir(parents=True)
    (outside / "file").write_text("mine")
    (out / "link").symlink_to(outside)
    names = [
        "../outside/file",
        str(outside / "file"),
        "link/file",
        "tables/../../outside/file",
        "link/empty/x",
    ]
    hashes = [hashlib.sha256(b"mine").hexdigest()] * known
    manifest = json.loads((out / ".wearsim" / "manifest.json").read_text())
    manifest["outputs"]["."] |= dict.fromkeys([*names, "", ".", "..", "a\0b", "x" * 999, "tables"], hashes)
    (out / ".wearsim" / "manifest.json").write_text(json.dumps(manifest))
    save_results(out, NEW)
    assert (held(out), held(outside), (outside / "empty").exists()) == (NEW, {"file": "mine"}, True)


@needs_links
def test_links_in_the_way_are_kept_and_never_followed(out):
    outside = out.parent / "outside"
    outside.mkdir()
    (outside / "costs.png").write_text("old")
    (out / "figures").symlink_to(outside)
    (out / "plan.csv").unlink()
    (out / "plan.csv").symlink_to(outside / "costs.png")
    with pytest.warns(InputWarning, match=r"figures, plan\.csv"):
        save_results(out, NEW)
    assert held(outside) == {"costs.png": "old"}
    assert [path.is_symlink() for path in (out / "kept-1").iterdir()] == [True, True]
    assert {name: (out / name).read_text() for name in NEW} == NEW


@needs_links
def test_the_folder_itself_may_be_a_link_but_not_its_records(out):
    (out.parent / "link").symlink_to(out)
    save_results(out.parent / "link", NEW)
    assert held(out) == NEW
    (out / ".wearsim").rename(out.parent / "records")
    (out / ".wearsim").symlink_to(out.parent / "records")
    with pytest.raises(InputError, match="this is a link"):
        save_results(out, OLD)


def test_outputs_that_share_a_folder_do_not_remove_each_other(out):
    save_results(out, {"a.csv": "1", "a.json": "1"}, output="a.csv")
    save_results(out, {"b.csv": "2"}, output="b.csv")
    save_results(out, {"a.csv": "3"}, output="a.csv")
    save_results(out, NEW)
    assert held(out) == NEW | {"a.csv": "3", "b.csv": "2"}


def test_two_savings_at_once_take_turns(out, monkeypatch):
    waiting = threading.Event()
    monkeypatch.setattr("wearsim.support.writing.announce", lambda _: waiting.set())
    second = threading.Thread(target=save_results, args=(out, NEW))
    with locked(out / ".wearsim" / "lock"):
        second.start()
        assert waiting.wait(60)
        assert held(out) == OLD
    second.join()
    assert held(out) == NEW
