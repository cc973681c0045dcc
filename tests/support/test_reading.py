"""Study files as editors save them, and files that are not there."""

import pytest

from wearsim.support.errors import InputError
from wearsim.support.reading import read_bytes, read_toml

TEXT = 'name = "Estação"\nhorizon = 5\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text", [TEXT, TEXT.replace("\n", "\r\n"), TEXT.replace("\n", "\r"), TEXT.replace(" ", "\xa0")]
)
def test_a_study_saved_by_any_editor_opens(tmp_path, encoding, text):
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert read_toml(tmp_path / "s.toml") == {"name": "Estação", "horizon": 5}


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("discount_rate = 0,05", "with a point"),
        ("discount_rate = 5%", "as a share"),
        ("discount_rate = .5", "like 0.5"),
        ('assets = "C:\\Users\\ana\\assets.csv"', "with / in place"),
        ("period = “year”", "straight quotes"),
        ("period = year", "in quotes"),
        ("cost = R$ 500", "without its unit"),
        ("start_date = 31/12/2025", "2025-12-31"),
        ("callout = True", "small letters"),
        ("[types.válvula]", "accents in quotes"),
        ("horizon = 6", "keep one"),
        ("limits = [1, 2", "brackets"),
    ],
)
def test_a_slip_in_the_toml_gets_its_line_and_a_cure(tmp_path, line, cure):
    (tmp_path / "s.toml").write_text(f"{TEXT}{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 3: .*{cure}"):
        read_toml(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("asets.csv", "Did you mean 'assets.csv'"),
        ("assets.xlsx", "Did you mean 'assets.csv'"),
        ("study.toml", "Did you mean 'study.toml.txt'"),
        ("nowhere.csv", "its folder has assets.csv"),
        ("plan.json", "it was looked for in"),
        ("data/assets.csv", "there is no folder"),
    ],
)
def test_a_missing_file_points_to_what_is_there(tmp_path, name, cure):
    for beside in ("assets.csv", "study.toml.txt"):
        (tmp_path / beside).touch()
    with pytest.raises(InputError, match=f"no such file.*{cure}"):
        read_bytes(tmp_path / name, 100)


def test_an_oversized_file_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(bytes(3 * 2**20))
    with pytest.raises(InputError, match="3 MB, and the limit is 1 MB"):
        read_bytes(tmp_path / "big", 2**20)
