"""OpenDSS feeders, against RelCalc run on the very same script."""

import re
import warnings

import numpy as np
import pytest

import wearsim
from tests.feeders import FEEDER, indices
from tests.studies import reference
from wearsim.scenarios.importers import opendss_circuit
from wearsim.scenarios.importers.opendss_zones import Zones
from wearsim.support.errors import InputWarning

opendssdirect = pytest.importorskip("opendssdirect")
pytestmark = pytest.mark.filterwarnings("error::wearsim.support.errors.InputWarning")

SECOND_FEEDER = """\
New Line.other bus1=sub bus2=x length=1
New Load.x bus1=x numcust=5
New Relay.other Line.other 1
New EnergyMeter.other Line.other 1
"""


def relcalc(path):
    """SAIFI and SAIDI over the customers of all the meters."""
    opendssdirect.Basic.AllowChangeDir(False)
    dss = opendssdirect.NewContext()
    dss.Text.Commands([f'redirect "{path}"', "set controlmode=off", "solve"])
    figures = []
    for meter in dss.Meters:
        meter.DoReliabilityCalc(False)
        figures.append((meter.SAIFI(), meter.SAIDI(), meter.TotalCustomers()))
    figures = np.array(figures)
    return pytest.approx(np.average(figures[:, :2], weights=figures[:, 2], axis=0), rel=1e-9)


def random_feeder(seed):
    rng, lines = np.random.default_rng(seed), [FEEDER]
    buses = ["a", "b", "c"]
    for number in range(25):
        ends = [rng.choice(buses), f"n{number}"][:: rng.choice([1, -1])]
        faults = "faultrate={:.3f} pctperm={:.0f} repair={:.1f}".format(
            *rng.uniform([0.01, 1, 1], [0.2, 100, 9])
        )
        name = f"{rng.choice(['Line', 'Line', 'Line', 'Transformer', 'Reactor'])}.e{number}"
        shape = {
            "L": "bus1={} bus2={} length={:.2f} units=mi",
            "T": "buses=[{} {}] kvs=[12.47 12.47] xhl={:.2f}",
            "R": "bus1={} bus2={} r=1 x={:.2f}",
        }[name[0]].format(*ends, rng.uniform(0.1, 3))
        lines += [f"New {name} {shape}", f"~ {faults}" if name[0] == "T" or rng.random() < 0.8 else ""]
        lines += [f"New Load.l{number} bus1=n{number} kw=9 numcust={rng.integers(20)}"] * int(rng.integers(2))
        extras = [
            *(
                f"New {device}.d{number} {name} {rng.integers(1, 3)}"
                for device in ("Fuse", "Recloser", "Relay")
            ),
            f"New Fuse.d{number} {name} 1 enabled=no",
            f"New {name}twin {shape} {faults}",
            f"Open {name} 2",
            f"{name}.enabled=no",
            *[""] * 5,
        ]
        lines.append(rng.choice(extras))
        buses.append(f"n{number}")
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_feeder_has_the_indices_of_relcalc(script, tmp_path, seed):
    path = script(random_feeder(seed))
    assert indices(path, tmp_path) == relcalc(path)


def meshed_feeder(seed, extras, lines=60):
    """Two metered feeders with one-phase laterals, and the `extras`: banks, fused banks, loops, meters."""
    rng, text, buses = np.random.default_rng(seed), [FEEDER + SECOND_FEEDER], ["a", "b", "c", "x"]

    def element(name, ends, phase=""):
        """Gives the terminal that is upstream."""
        step = rng.choice([1, -1])
        shape = "buses=[{} {}] kvs=[7.2 7.2]" if name[0] == "T" else "bus1={} bus2={} length=1.5"
        faults = f"faultrate={rng.uniform(0.01, 0.2):.3f} pctperm=80 repair={rng.integers(1, 9)}"
        ends = [bus + phase for bus in ends][::step]
        text.append(f"New {name} phases={1 if phase else 3} {shape.format(*ends)} {faults}")
        return 1 if step == 1 else 2

    for number in range(lines):
        name, ends = f"{rng.choice(['Line', 'Transformer'])}.e{number}", [rng.choice(buses), f"n{number}"]
        extra = rng.choice(extras) if rng.random() < 0.15 else ""
        for phase in "123" if "bank" in extra else ():
            element(f"{name}_{phase}", ends, f".{phase}")
            if extra == "fused bank" and rng.random() < 0.5:
                text.append(f"New Fuse.d{number}_{phase} {name}_{phase}")
        if "bank" not in extra:
            terminal = element(name, ends, rng.choice(["", ".1", ".2"]))
            if extra == "meter" or rng.random() < 0.3:
                text.append(f"New {rng.choice(['Fuse', 'Recloser'])}.d{number} {name}")
        if extra == "meter":
            text.append(f"New EnergyMeter.m{number} {name} {terminal}")
        if extra == "loop":
            element(f"Line.loop{number}", [rng.choice([bus for bus in buses if bus != ends[0]]), ends[1]])
        text += [f"New Load.l{number} bus1=n{number} numcust={rng.integers(1, 20)}"] * int(rng.integers(2))
        buses.append(ends[1])
    return "\n".join(text)


def told(path, out):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return indices(path, out), "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize("seed", range(3))
def test_a_feeder_with_banks_and_several_meters_has_the_indices_of_relcalc(script, tmp_path, seed):
    path = script(meshed_feeder(seed, ["bank", "meter"]))
    assert indices(path, tmp_path) == relcalc(path)


@pytest.mark.parametrize("seed", range(3))
def test_loops_are_cut_where_relcalc_cuts_them(script, tmp_path, seed):
    """It errs only in the loads at a cut, and in the weights of repair times: so those are taken away."""
    text = (
        meshed_feeder(seed, ["bank", "meter", "loop"])
        + "\nBatchEdit Line..* repair=2\nBatchEdit Transformer..* repair=2"
    )
    text = text.replace(SECOND_FEEDER, "New Line.other bus1=a bus2=x length=1\n")
    cuts = [loop.bus for loop in Zones(opendss_circuit.read_circuit(script(text))).loops]
    path = script(re.sub(rf"(bus1=({'|'.join(cuts)}) (kw=\d+ )?numcust)=\d+", r"\1=0", text))
    found, said = told(path, tmp_path)
    assert found == relcalc(path)
    assert "closed loop" in said
    assert "RelCalc" not in said


@pytest.mark.parametrize("seed", range(3))
def test_where_a_meshed_feeder_differs_from_relcalc_its_elements_are_named(script, tmp_path, seed):
    path = script(meshed_feeder(seed, ["fused bank", "meter", "loop"]))
    found, said = told(path, tmp_path)
    assert (found != relcalc(path)) == bool(re.search(r"RelCalc [a-z][^:]+: (Line|Transformer)\.", said))


BANK = """\
New Line.pa phases=1 bus1=c.1 bus2=d.1 faultrate=1 pctperm=100 repair=2
New Line.pb phases=1 bus1=c.2 bus2=d.2 faultrate=2 pctperm=100 repair=2
New Line.on bus1=d bus2=e faultrate=4 pctperm=100 repair=2
New Load.e bus1=e numcust=10
"""


@pytest.mark.parametrize(
    ("more", "fec", "differs"),
    [
        ("New Fuse.a Line.pa", 0.5 + 2 + 4 + 1 / 5, True),
        ("New Fuse.a Line.pa\nLine.pa.faultrate=0", 0.5 + 2 + 4, False),
        ("New Fuse.b Line.pb", 0.5 + 1 + (2 + 4) / 5, False),
        ("New Fuse.a Line.pa\nNew Fuse.b Line.pb", 0.5 + (1 + 2 + 4) / 5, True),
    ],
)
def test_a_fuse_clears_only_its_own_phase(script, tmp_path, more, fec, differs):
    found, said = told(script(FEEDER + BANK + more), tmp_path)
    assert found[0] == pytest.approx(fec)
    assert said.endswith("in parallel: Line.pa, Line.pb.") if differs else not said


def test_a_closed_loop_is_listed(script, tmp_path):
    path = script(FEEDER + "New Line.spur c d\nNew Line.back bus1=c bus2=a length=3")
    with pytest.warns(InputWarning, match="closed loop of Line.sw, Line.back, Line.end, and it is cut"):
        assert indices(path, tmp_path) == relcalc(path)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("New Fuse.f Line.end\nFuse.f.enabled=no", "disabled later, on: Line.end."),
        ("New Line.jump phases=1 bus1=c.1 bus2=c.2", "a bus to itself: Line.jump."),
        (
            "New Line.twin sub a\nNew Load.s bus1=sub numcust=9\nNew Line.up sub u",
            "past the meter: Line.twin.",
        ),
    ],
)
def test_a_difference_from_relcalc_has_its_own_cause_alone(script, tmp_path, more, cause):
    said = told(script(FEEDER + more), tmp_path)[1]
    assert (said.endswith(cause), said.count("RelCalc")) == (True, 2)


@pytest.mark.parametrize(
    ("line", "warns"),
    [("length=9000 units=ft", True), ("length=900", True), ("length=9000 units=ft faultrate=0.0001", False)],
)
def test_default_rates_on_short_units_get_a_warning(script, tmp_path, line, warns):
    said = told(script(f"{FEEDER}New Line.long c d {line}"), tmp_path)[1]
    assert bool(re.search(r"`faultrate` .* faults a year on Line.long\.", said)) == warns


@pytest.mark.parametrize(
    "more",
    [
        "New Load.above bus1=sub numcust=99",
        "New Line.o sub x\nNew Load.x bus1=x numcust=7\nNew Fuse.x Line.o\nNew EnergyMeter.x Line.o",
        "New Fuse.f Line.end 1\nNew EnergyMeter.inner Line.end 1",
        "New Transformer.t windings=3 buses=[c x.1.0 x.0.2] pctperm=100\nNew Load.x bus1=x numcust=3",
        "EnergyMeter.m.int_rate=2",
        "var @long=7\n/* Line.end.length=9\n*/\nEdit Line.end len = @long // repair=1",
        "Select Line.end\n~ rep=(1 2 +) ! length=2",
        "New Loadshape.s npts=2 mult=[1 2]\n~ interval=1\nBatchEdit Load..* yearly=s numcust=3",
        "Solve\nRemove Line.end",
        "Solve\nRemove Line.end keepload=no",
        "New Line.up x c\nNew Fuse.f Line.end\nSet controlmode=off\nSolve\nRemove Line.up y (numcust=4)",
    ],
)
def test_an_unusual_feeder_has_the_indices_of_relcalc(script, tmp_path, more):
    path = script(FEEDER + more)
    assert indices(path, tmp_path) == relcalc(path)


@pytest.mark.parametrize("name", ["ieee13", "ieee123", "ieee8500"])
def test_an_ieee_feeder_has_the_indices_of_relcalc(tmp_path, name):
    path = reference(f"opendss/{name}/master.dss")
    assert indices(path, tmp_path) == relcalc(path)


def test_a_feeder_without_meter_or_protection_is_cleared_at_its_source(script, tmp_path):
    assert indices(script(FEEDER.partition("New Relay")[0]), tmp_path) == pytest.approx(
        [0.5, 0.2 * 4 + 0.3 * 5]
    )


def test_faults_above_the_first_device_interrupt_nobody_as_in_relcalc(script, tmp_path):
    path = script(FEEDER.replace("Relay.head Line.trunk", "Fuse.f Line.end"))
    assert indices(path, tmp_path) == relcalc(path)


def test_a_section_without_faults_does_no_harm(script, tmp_path):
    path = script(FEEDER + "Line.end.faultrate=0\nNew Fuse.f Line.end")  # RelCalc's SAIDI is 0 / 0 here
    assert indices(path, tmp_path) == pytest.approx([0.2, 0.8])


def test_a_difference_from_relcalc_is_told(script, tmp_path):
    with pytest.warns(InputWarning, match=r"SAIFI 0.275 .* RelCalc 0.32.* `relweight` the loads on: c\.$"):
        indices(script(FEEDER + "New Fuse.f Line.end\nLoad.c.relweight=2"), tmp_path)


@pytest.mark.parametrize(
    ("tie", "hours_of_c"),
    [
        ("", 4),
        ("New Line.tie c sub switch=y enabled=no", 1),
        ("New Line.tie c sub\nNew SwtControl.t Line.tie 1 action=open", 1),
        ("New Line.tie c sub_OPEN switch=y faultrate=0", 1),
    ],
)
def test_switching_keeps_switches_and_ties(script, tmp_path, tie, hours_of_c):
    trunk, end = 0.2 * (30 * 4 + 10 * hours_of_c), 0.3 * (30 * 1 + 10 * 5)
    assert indices(script(FEEDER + tie), tmp_path, switching=True) == pytest.approx([0.5, (trunk + end) / 40])


@pytest.mark.parametrize(
    ("shots", "fec", "dec", "maifi"),
    [
        (4, 0.05 + 0.3 / 4, 0.05 * 4 + 0.3 / 4 * (0.125 * 5 + 0.875), 0.15),
        (1, 0.2 + 0.3 / 4, 0.05 * 4 + 0.15 + 0.3 / 4 * (0.125 * 5 + 0.875), 0),
    ],
)
def test_temporary_faults_are_offered_and_cleared_by_a_relay_that_recloses(
    script, tmp_path, shots, fec, dec, maifi
):
    more = f"Line.trunk.pctperm=25\nLine.end.pctperm=12.5\nNew Fuse.f Line.end\nRelay.head.shots={shots}"
    path = script(FEEDER + more)
    if shots > 1:
        offer = "(--temporary-faults keeps them): Line.trunk, Line.end."
        assert offer in " ".join(wearsim.import_study("opendss", path, out=tmp_path / "plain").left_out)
    study = wearsim.import_study("opendss", path, out=tmp_path / "all", temporary_faults=True).study
    told = wearsim.evaluate(study, "none").to_dict()
    found = [told["expected"].get(metric, 0) for metric in ("failures", "fec", "dec", "maifi")]
    assert found == pytest.approx([0.5, fec, dec, maifi])
    assert len(told["assumed"]["values"]) == 1


def test_the_buses_coordinates_are_kept(script, tmp_path):
    script("// x, y\nBus,X,Y\nSUB, 0, 1.5\na 2 -3 ! a pole\nelsewhere,9,9\n", "XY.csv")
    script("b,-20,-44\n", "degrees.txt")
    more = "Buscoords xy.csv\nLatLongCoords degrees.txt\nSetBusXY bus=c y=7 x=6\nBuscoords missing.csv"
    study = wearsim.import_study("opendss", script(FEEDER + more), out=tmp_path / "study").study
    ends = [[[0, 1.5], [2, -3]], [[2, -3], [-44, -20]], [[-44, -20], [6, 7]]]
    assert study.network.coordinates.ends.tolist() == ends
