"""The course's three files, and what every import promises."""

import math

import pytest

from tests.studies import reference
from wearsim.api.arguments import load_study
from wearsim.api.evaluate import evaluate
from wearsim.api.importing import import_study
from wearsim.support.errors import InputError

FILES = {
    "EquipDB.csv": "1,2,1,5\n2,1,2,10\n",
    "ClusterDB.csv": "1,8,1\n2,11,1.5\n",
    "MPDB.csv": "1,1,3\n2,2,0\n",
}


def written(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize(
    "files",
    [
        FILES,
        {name.lower(): text.replace(",", ";").replace(".", ",") for name, text in FILES.items()},
        FILES | {"ClusterDB.csv": "beta,ID,eta\n1,1,8\n1.5,2,11\n"},
    ],
)
def test_the_study_has_the_expected_cost_of_the_course(tmp_path, files):
    study = import_study("equipdb", written(tmp_path, files), out=tmp_path / "study").study
    by_hand = 5 * -math.expm1(-10 / 8) + 10 * -math.expm1(
        (1 / 11) ** 1.5 - 1
    )  # the free plan ages twice as fast
    assert evaluate(study, "none").to_dict()["objective"] == pytest.approx(by_hand)


def test_the_files_as_handed_out_give_the_reference_study(tmp_path):
    study = import_study("equipdb", reference("studies/fleet-500/original/EquipDB.csv"), out=tmp_path).study
    ours = evaluate(study, "always:plan2").to_dict()
    theirs = evaluate(load_study(reference("studies/fleet-500")), "always:intermediate").to_dict()
    assert ours["expected"] == pytest.approx(theirs["expected"])


def test_faults_name_the_files_that_were_given(tmp_path):
    files = FILES | {"EquipDB.csv": "1,2,3,5\n1,1,2\n", "ClusterDB.csv": "1,0,1\n2,11,1.5\n"}
    with pytest.raises(InputError) as caught:
        import_study("equipdb", written(tmp_path, files), out=tmp_path / "study")
    assert [(fault.file[-9:], fault.place) for fault in caught.value.faults] == [
        ("uipDB.csv", "row 2, column failure_cost"),
        ("uipDB.csv", "row 2, column id"),
        ("terDB.csv", "row 1, column scale"),
        ("uipDB.csv", "row 1, column cluster"),
    ]
    assert not (tmp_path / "study").exists()


def test_an_import_may_be_repeated_but_never_undoes_an_edit(tmp_path):
    for _ in range(2):
        path = import_study("equipdb", written(tmp_path, FILES), out=tmp_path).path
    path.write_text("edited")
    with pytest.raises(InputError, match=r"study\.toml: this file is there already.*another --out"):
        import_study("equipdb", tmp_path, out=tmp_path)
    assert path.read_text() == "edited"


def test_an_import_never_overwrites_its_source(tmp_path):
    source = (written(tmp_path, FILES) / "EquipDB.csv").rename(tmp_path / "assets.csv")
    with pytest.raises(InputError, match="this file is an input"):
        import_study("equipdb", source, out=tmp_path)


@pytest.mark.parametrize(
    ("format", "options", "message"),
    [
        ("equip", {}, "Did you mean 'equipdb'"),
        ("equipdb", {"horizon": 0}, "--horizon"),
        ("pomdp", {"switching": True}, "--switching"),
    ],
)
def test_bad_arguments_are_named(tmp_path, format, options, message):
    with pytest.raises(InputError, match=message):
        import_study(format, tmp_path, out=tmp_path, **options)


def test_the_command_says_what_it_wrote(cli, tmp_path):
    done = cli("import", "equipdb", written(tmp_path, FILES), "--out", "new", "--horizon", 3, "--json")
    assert (done.status, done.json["assets"], load_study(tmp_path / done.json["study"]).horizon) == (0, 2, 3)
