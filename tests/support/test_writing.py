import csv
import errno
import io
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearsim.support.errors import InputError
from wearsim.support.writing import csv_bytes, guard_cell, unguard_cell, write_file, write_new_files


def test_new_files_come_all_together_or_not_at_all(tmp_path, monkeypatch):
    room = [True]

    def sync(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(InputError, match=r"assets\.csv.*No space left"):
        write_new_files(tmp_path, {"study.toml": b"1", "assets.csv": b"2"})
    assert not list(tmp_path.iterdir())


def test_an_input_is_not_overwritten_under_another_name(tmp_path):
    (tmp_path / "sub").mkdir()
    write_file(tmp_path / "assets.csv", "mine")
    with pytest.raises(InputError, match="is an input"):
        write_new_files(tmp_path / "sub" / "..", {"assets.csv": b"ours"}, [tmp_path / "assets.csv"])
    assert (tmp_path / "assets.csv").read_text() == "mine"


def test_new_files_spare_one_that_cannot_be_read(tmp_path, monkeypatch):
    def denied(_):
        raise PermissionError(errno.EACCES, "Permission denied")

    write_file(tmp_path / "a", "edited")
    monkeypatch.setattr("pathlib.Path.read_bytes", denied)
    with pytest.raises(InputError, match="already there"):
        write_new_files(tmp_path, {"a": b"1"})


def test_new_files_spare_an_edited_one_and_write_none(tmp_path):
    write_file(tmp_path / "b", "edited")
    with pytest.raises(InputError, match="already there"):
        write_new_files(tmp_path, {"a": b"1", "b": b"2"})
    assert [each.name for each in tmp_path.iterdir()] == ["b"]


@given(st.text("='+-@a1 "))
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert not guard_cell(text).startswith(tuple("=+-@"))
    assert unguard_cell(guard_cell(text)) == text


def test_a_line_break_in_a_cell_starts_no_row():
    rows = [["a\r=1+1", "b\nc"], ["d\r\n", "e"]]
    assert list(csv.reader(io.StringIO(csv_bytes(rows).decode(), newline=""))) == rows
    assert csv_bytes([["a", 1], ["b", 2.5]]) == b"a,1\nb,2.5\n"
