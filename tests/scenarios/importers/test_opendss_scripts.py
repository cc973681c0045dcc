"""Running an OpenDSS script: the files that it names, the engine's process, and faulty scripts."""

import _thread
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.feeders import FEEDER, indices
from wearsim.api.importing import import_study
from wearsim.scenarios.importers import opendss_circuit
from wearsim.support.errors import InputError, InputWarning

opendssdirect = pytest.importorskip("opendssdirect")
pytestmark = pytest.mark.filterwarnings("error::wearsim.support.errors.InputWarning")


def test_redirects_written_on_windows_are_followed(script, tmp_path):
    script("Line.end.faultrate=0.8\nRedirect more", "Parts/Edits.DSS")
    script("Line.end.repair=1", "Parts/More.dss")
    assert indices(script(FEEDER + r"Redirect (parts\edits.dss)"), tmp_path) == pytest.approx([1, 1.6])


def test_a_removed_part_leaves_its_kw_on_the_bus_above(script, tmp_path):
    path = script(FEEDER + "New Line.o sub x enabled=no\nNew EnergyMeter.o Line.o\nRemove Line.end")
    with pytest.warns(InputWarning, match="EnergyMeter.o: .* disabled, so the meter is left out"):
        assert indices(path, tmp_path) == pytest.approx([0.2, 0.8])
    assert (tmp_path / "study/loads.csv").read_text().split()[1:] == ["a,30,100", "b,1,50"]


def test_files_are_found_from_the_script_that_names_them(script, tmp_path, monkeypatch):
    script("t,c\n9,1\n8,2\n", "Parts/c.csv")
    np.float32([2, 1]).tofile(script("", "Parts/t.sng"))
    np.float64([2, 1]).tofile(script("", "Parts/t.dbl"))
    script("New Line.x c x faultrate=0\nNew Load.x bus1=x numcust=10", "Parts/deep (é)/x.dss")
    script("New TCC_Curve.c 2 (file=c.csv column=2 header=yes) [dblfile=T.DBL]", "Parts/after.dss")
    script(
        'Redirect "deep (é)/x.dss"\nNew TCC_Curve.b npts=2 c_array=(1 2) t_array=(sngfile=t.sng)\n'
        "New Loadshape.s npts=2 csvfile=c.csv\nBuscoords c.csv",
        "Parts/curves.dss",
    )
    path = script(
        FEEDER + r"Line.end.ratings=(file=parts\c.csv header=y)" "\nCompile parts/curves\nRedirect after"
    )
    monkeypatch.chdir(tmp_path)
    result = import_study("opendss", path.relative_to(tmp_path), out="study")
    assert result.study.network.customers == 50
    assert {"c.csv", "t.sng", "t.dbl"} <= {path.name for path in result._inputs()}
    assert Path.cwd() == tmp_path


@pytest.fixture
def engine(tmp_path, monkeypatch):
    """Puts a stand-in for the engine, which knows one command. Gives the processes that are started."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])

    def stand_in(behaviour):
        (path := tmp_path / "engine.py").write_text(
            "import json, os, time\n"
            "def send(*message): print(json.dumps(message), flush=True)\n"
            "print('a banner'); send('names', {'commands': ['clear'], 'properties': {}}); input()\n"
            + behaviour
        )
        monkeypatch.setattr(opendss_circuit, "ENGINE", path)
        return started

    return stand_in


def test_an_engine_that_hangs_is_ended_and_reported(script, tmp_path, engine, monkeypatch):
    started = engine("time.sleep(600)")
    monkeypatch.setattr(opendss_circuit, "STEP_SECONDS", 1)
    with pytest.raises(InputError, match=r"master\.dss: OpenDSS gave no answer for 1 s"):
        indices(script("Clear"), tmp_path)
    assert started[0].poll() is not None


def test_ctrl_c_ends_the_engine(script, tmp_path, engine, monkeypatch):
    started = engine("time.sleep(600)")
    monkeypatch.setattr(opendss_circuit._EngineProcess, "send", lambda *_: _thread.interrupt_main())
    with pytest.raises(KeyboardInterrupt):
        indices(script("Clear"), tmp_path)
    assert started[0].poll() is not None


def test_a_crash_in_relcalc_loses_only_the_comparison(script, engine, capfd):
    engine("send('circuit', ['demo', [], [], [], [], []]); os.write(2, b'dying'); os._exit(9)")
    with pytest.warns(InputWarning, match="OpenDSS crashed in RelCalc"):
        circuit = opendss_circuit.read_circuit(script("Clear"))
    assert (circuit.name, circuit.relcalc) == ("demo", None)
    assert capfd.readouterr() == ("", "")


def test_importing_writes_nothing_else_and_runs_nothing(script, tmp_path, monkeypatch):
    more = (
        "New Loadshape.s npts=2 mult=[1 2] action=dblsave\nEnergyMeter.m.act=save\n"
        "Edit EnergyMeter.m Line.trunk 1 zonedump\nNew Generator.g bus1=a debugtrace=yes usermodel=none.so\n"
        "Set datapath=results recorder=yes demandinterval=yes\nSolve\nShow voltages\nExpo voltages out.csv\n"
        "New Line.x c x\nRemove Line.x editstring=(yearly=s)\n"
        "Save circuit dir=saved\nDOScmd echo ran > ran.txt\nFileedit master.dss\ncd ..\n"
    )
    path = script(FEEDER + more)
    script("raise SystemExit", "opendssdirect.py")
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    opendssdirect.Basic.AllowChangeDir(True)
    before = set(tmp_path.rglob("*"))
    result = import_study("opendss", path, out=tmp_path / "study")
    assert set(tmp_path.rglob("*")) - before == {tmp_path / "study", *result.study.origin.inputs}
    assert Path.cwd() == tmp_path / "here"
    assert opendssdirect.Basic.AllowChangeDir()
    assert result.left_out[-1] == "Commands that were not run: doscmd, export, fileedit, save, show, solve."


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "defines no circuit"),
        ("id,type\n", "line 1: 'id' is not an OpenDSS command"),
        (FEEDER + "New Lyne.x", "line 9: 'Lyne.x' is of no OpenDSS class"),
        (FEEDER + "Line.end.fualtrate=1", "line 9: a line has no property 'fualtrate'"),
        (FEEDER + "Line.end.linecode=absent", "line 9: OpenDSS says: .*absent"),
        (FEEDER + "Redirect master.dss", "line 9: this leads back to master.dss"),
        (FEEDER + "Redirect absent.dss", "absent.dss: there is no such file"),
        (FEEDER + "BatchEdit Load..* numcust=0", "no customers"),
        (FEEDER + "Line.trunk.enabled=no", "EnergyMeter.m: its element, line.trunk, is open or disabled"),
        (
            FEEDER + "EnergyMeter.m.terminal=0",
            r"master.dss, line 9: OpenDSS crashed \(in `edit energymeter.m`",
        ),
        (FEEDER + "EnergyMeter.m.zonelist=[Line.end Line.x]", "master.dss: OpenDSS crashed .*meters' zones"),
        (FEEDER + "Load.a.kw=(0 0 /)", r"`kw` is not a number \(while reading Load.a"),
        (FEEDER + "Line.end.ratings=(file=absent.csv)", "line 9: .*absent.csv: there is no such file"),
        (FEEDER + "Line.end.repair=-1", "master.dss, as assets.csv.*-1 is not allowed"),
    ],
)
def test_a_faulty_script_is_refused_and_nothing_is_written(script, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        indices(script(text), tmp_path)
    assert not (tmp_path / "study").exists()


def test_without_the_extra_the_cure_is_to_install_it(script, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    with pytest.raises(InputError, match=r"wearsim\[opendss\]"):
        indices(script(FEEDER), tmp_path)
