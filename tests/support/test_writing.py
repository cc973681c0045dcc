import errno
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearsim.support.errors import InputError
from wearsim.support.writing import guard_cell, unguard_cell, write_file, write_files, write_new_files


def test_a_disk_that_fills_half_way_leaves_every_old_file_whole(tmp_path, monkeypatch):
    paths, room = [tmp_path / "plan.csv", tmp_path / "results.json"], [True]
    write_files(dict.fromkeys(paths, "old"))

    def sync(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(InputError, match=r"results\.json.*No space left"):
        write_files(dict.fromkeys(paths, "new"))
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(paths, "old")


def test_an_input_is_not_overwritten_under_another_name(tmp_path):
    (tmp_path / "sub").mkdir()
    write_file(tmp_path / "assets.csv", "mine")
    with pytest.raises(InputError, match="is an input"):
        write_file(tmp_path / "sub" / ".." / "assets.csv", "ours", [tmp_path / "assets.csv"])
    assert (tmp_path / "assets.csv").read_text() == "mine"


def test_new_files_spare_an_edited_one_and_write_none(tmp_path):
    write_file(tmp_path / "b", "edited")
    with pytest.raises(InputError, match="already there"):
        write_new_files(tmp_path, {"a": b"1", "b": b"2"})
    assert [each.name for each in tmp_path.iterdir()] == ["b"]


@given(st.text("='+-@a1 "))
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert not guard_cell(text).startswith(tuple("=+-@"))
    assert unguard_cell(guard_cell(text)) == text
