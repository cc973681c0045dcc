"""BDGD files as they come: zipped or not, old or new, whole or damaged."""

import shutil
import sys
import zipfile

import pytest

from tests.geodatabases import tiny_bdgd, write_bdgd
from wearsim import import_study
from wearsim.cli.main import app
from wearsim.scenarios.importers.bdgd import equipment, geodatabase
from wearsim.support.errors import InputError, InputWarning

pyogrio = pytest.importorskip("pyogrio")
pytestmark = pytest.mark.filterwarnings("error")


def tables(source, out, **options):
    import_study("bdgd", source, out=out, **options)
    return {path.name: path.read_bytes() for path in out.glob("*.csv")}


def refusal(source, tmp_path, **options):
    with pytest.raises(InputError) as caught:
        import_study("bdgd", source, out=tmp_path / "refused", **options)
    assert not (tmp_path / "refused").exists()
    return str(caught.value)


@pytest.fixture(scope="module")
def zipped(tmp_path_factory):
    return write_bdgd(tmp_path_factory.mktemp("bdgd"), tiny_bdgd(), zipped=True)


@pytest.fixture(scope="module")
def usual(zipped, tmp_path_factory):
    return tables(zipped.with_suffix(""), tmp_path_factory.mktemp("study"))


def test_a_zip_under_any_name_is_read_in_parts_as_its_folder_is(zipped, usual, tmp_path, monkeypatch):
    monkeypatch.setattr(geodatabase, "ROWS_AT_ONCE", 7)
    assert tables(shutil.copy(zipped, tmp_path / "São João (1)!#.download"), tmp_path / "study") == usual


def test_the_folder_around_a_geodatabase_will_do(zipped, usual, tmp_path):
    assert tables(zipped.parent, tmp_path / "study") == usual


def test_older_spellings_and_yearly_records_give_the_same_study(usual, tmp_path):
    def older(row):
        names = {"UNI_TR_MT": "UNI_TR_D", "PAC_INI": "PAC", "NOME": "NOM"}
        for figure in ("FIC", "DIC") if "FIC_01" in row else ():
            row[figure] = sum(row.pop(f"{figure}_{month:02}") for month in range(1, 13))
        row |= {"TIP_UNID": int(row["TIP_UNID"])} if "TIP_UNID" in row else {}
        return {names.get(key, key).lower(): value for key, value in row.items()}

    names = {"UNTRMT": "UNTRD", "UCBT_tab": "UCBT", "UCMT_tab": "ucmt"}
    layers = {names.get(name, name): list(map(older, rows)) for name, rows in tiny_bdgd().items()}
    assert tables(write_bdgd(tmp_path, layers), tmp_path / "study") == usual


def test_coordinates_in_metres_find_the_same_ties(usual, tmp_path):
    source = write_bdgd(tmp_path, tiny_bdgd(), project=lambda east, north: (5e5 + east, 7e6 + north))
    found = tables(source, tmp_path / "study")
    assert found["ties.csv"] == usual["ties.csv"]
    assert found["buses.csv"].startswith(b"bus,x,y\nsubstation SE,500000,7000000\n")


def test_a_file_without_shapes_gives_a_study_without_places(tmp_path):
    layers = {
        name: [{key: value for key, value in row.items() if key != "shape"} for row in rows]
        for name, rows in tiny_bdgd().items()
    }
    found = tables(write_bdgd(tmp_path, layers), tmp_path / "study")
    assert set(found) == {"assets.csv", "branches.csv", "loads.csv", "calibration.csv"}


def test_only_the_rows_and_columns_that_are_needed_are_read(tmp_path, monkeypatch):
    layers = tiny_bdgd()
    for rows in layers.values():
        for row in rows:
            row |= {key: "F'2" for key, value in row.items() if value == "F2"}
    source, read, seen = write_bdgd(tmp_path, layers), pyogrio.raw.read, []

    def watched(*arguments, layer, **options):
        about, rows, *_ = found = read(*arguments, layer=layer, **options)
        seen.append((layer, set(about["fields"]), len(rows)))
        return found

    monkeypatch.setattr(pyogrio.raw, "read", watched)
    import_study("bdgd", source, out=tmp_path / "study", areas=[13])
    assert [rows for layer, fields, rows in seen if layer == "UCBT_tab" and len(fields) > 3] == [7]
    assert [rows for layer, _, rows in seen if layer == "SSDMT"] == [2]
    assert not any("COD_ID" in fields for layer, fields, _ in seen if layer.startswith("UC"))


def test_missing_layers_and_columns_are_named_together(tmp_path):
    layers = tiny_bdgd()
    del layers["UNTRMT"]
    for row in layers["SSDMT"]:
        del row["PAC_2"]
    message = refusal(write_bdgd(tmp_path, layers), tmp_path)
    assert "the layer UNTRMT, of transformers, is missing. Import the whole BDGD" in message
    assert "layer SSDMT: the column PAC_2 is missing" in message


def test_unknown_areas_and_feeders_get_the_nearest_names(zipped, tmp_path):
    message = refusal(zipped, tmp_path, areas=["Centr"], feeders=["Sout"])
    assert "--area: unknown area 'Centr'. Did you mean 'Centro'?" in message
    assert "--feeder: unknown feeder 'Sout'. Did you mean 'South'?" in message


def test_a_feeder_with_no_start_or_no_customers_is_named(tmp_path):
    layers = tiny_bdgd()
    layers["CTMT"][1]["PAC_INI"] = "nowhere"
    layers["CONJ"].append({"COD_ID": 14, "NOME": "Empty"})
    source = write_bdgd(tmp_path, layers)
    assert "where these feeders start: South" in refusal(source, tmp_path, feeders="F2")
    assert "the area 'Empty' has no customers" in refusal(source, tmp_path, areas="14")
    with pytest.warns(InputWarning) as caught:
        assert import_study("bdgd", source, out=tmp_path / "study").study.network.customers == 20
    assert "where these feeders start: South" in str(caught[0].message)
    layers["UCBT_tab"] = layers["UCBT_tab"][-1:]
    assert "no customer in service" in refusal(write_bdgd(tmp_path, layers), tmp_path, feeders="F1")


def test_a_file_too_large_for_one_study_is_to_be_read_in_part(zipped, tmp_path, monkeypatch):
    monkeypatch.setattr(equipment, "MOST_SEGMENTS", 4)
    assert "Pick some areas with --area" in refusal(zipped, tmp_path)


def test_a_zip_that_is_cut_short_is_to_be_downloaded_again(zipped, tmp_path):
    (source := tmp_path / "cut.gdb.zip").write_bytes(zipped.read_bytes()[:-500])
    assert "the zip file is damaged or cut short" in refusal(source, tmp_path)


def test_a_changed_byte_is_not_taken_for_data(zipped, tmp_path):
    with zipfile.ZipFile(source := tmp_path / "bad.gdb.zip", "w") as archive:
        for path in zipped.with_suffix("").iterdir():
            archive.write(path, f"tiny.gdb/{path.name}")
    source.write_bytes(source.read_bytes().replace(b"private-code", b"private-coda", 1))
    assert "_tab: the zip file is damaged" in refusal(source, tmp_path).replace("_TAB", "_tab")


def test_an_unpacked_table_that_is_cut_short_is_named(zipped, tmp_path):
    source = shutil.copytree(zipped.with_suffix(""), tmp_path / "cut.gdb")
    table = max(source.glob("*.gdbtable"), key=lambda path: path.read_bytes().count(b"private-code"))
    table.write_bytes(table.read_bytes()[:-2000])
    assert "layer UCBT_TAB: the geodatabase is damaged" in refusal(source, tmp_path)


def test_what_is_no_local_geodatabase_never_reaches_gdal(zipped, tmp_path, monkeypatch):
    monkeypatch.setattr(pyogrio, "list_layers", lambda address: pytest.fail(f"GDAL was given {address}"))
    (tmp_path / "other.gdb").write_text("<OGRVRTDataSource/>")
    shutil.make_archive(str(tmp_path / "papers"), "zip", tmp_path, "other.gdb")
    shutil.copytree(zipped.with_suffix(""), tmp_path / "a!b" / "tiny.gdb")
    for source, words in {
        f"/vsizip/{zipped}": "nothing is fetched from a network",
        zipped.as_uri(): "nothing is fetched from a network",
        tmp_path / "other.gdb": "this is not a geodatabase",
        tmp_path / "papers.zip": "there is no geodatabase in it",
        tmp_path / "a!b": "Rename the folder",
    }.items():
        assert words in refusal(source, tmp_path)


def test_without_the_extra_the_cure_is_to_install_it(zipped, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert 'pip install "wearsim[bdgd]"' in refusal(zipped, tmp_path)


def test_other_formats_are_not_read_in_part(tmp_path):
    with pytest.raises(InputError, match="--area: only a BDGD"):
        import_study("pomdp", tmp_path, out=tmp_path, areas=["Centro"])


def test_the_command_adds_up_areas_and_feeders_and_tells_what_it_inferred(zipped, tmp_path, capsys):
    picked = ["--feeder", "north", "--area", "Vila"]
    assert not app(["import", "bdgd", str(zipped), "--out", str(tmp_path), *picked], standalone_mode=False)
    assert "Inferred" in (shown := " ".join(capsys.readouterr().out.split()))
    assert "FEC 2.667 and DEC 6.667 h" in shown
