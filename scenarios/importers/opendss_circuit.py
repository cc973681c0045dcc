"""What OpenDSS makes of a script: its elements, loads and meters, as plain values."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from wearsim.scenarios.importers.opendss_script import Script
from wearsim.support.errors import refusal

_CARRIERS = ("line", "transformer", "autotrans", "reactor", "capacitor")
_PROTECTION = {"fuse": "fuse", "recloser": "recloser", "relay": "breaker"}


class Element(NamedTuple):
    """Something that carries power between buses."""

    name: str  # Line.a
    buses: tuple[str, ...]
    is_live: bool  # enabled, and closed at every terminal
    is_switch: bool
    protection: str
    length: float  # 1 for what is not a line
    rate: float  # permanent faults a year, for each unit of length
    repair_hours: float

    @property
    def kind(self) -> str:
        return self.name.partition(".")[0].lower()


class Load(NamedTuple):
    bus: str
    customers: float
    kw: float
    weight: float


class Meter(NamedTuple):
    name: str
    element: str
    terminal: int  # from 0
    supply_rate: float  # interruptions a year from upstream


@dataclass(frozen=True, eq=False)
class Circuit:
    name: str
    sources: list[str]
    elements: dict[str, Element]  # by name, in small letters
    loads: list[Load]
    meters: list[Meter]
    relcalc: tuple[float, float] | None  # SAIFI and SAIDI over all the meters, if RelCalc gives them
    files: list[Path]
    skipped_objects: Counter[str]
    skipped_commands: set[str]


def read_circuit(path: Path) -> Circuit:
    with _engines() as (dss, scratch, failure):
        scratch.Text.Command("new circuit.scratch")
        commands = [dss.Executive.Command(i + 1).lower() for i in range(dss.Executive.NumCommands())]
        script = Script(commands, cache(partial(_properties, scratch, failure)))
        for command in script.read(path):
            try:
                dss.Text.Command(command.text)
            except failure as error:
                said = " ".join(str(error.args[-1]).split())[:200].rstrip(".")
                cure = "Mend it, so that the script runs in OpenDSS."
                raise refusal(command.file, f"line {command.line}", f"OpenDSS says: {said}", cure) from None
        if not dss.Basic.NumCircuits():
            raise refusal(
                path, "", "the script defines no circuit", "Name the master file, with `New Circuit`."
            )
        try:
            return _circuit(dss, script, failure)
        except failure as error:
            cure = "Mend the circuit, so that it solves in OpenDSS."
            raise refusal(path, "", f"OpenDSS says: {str(error.args[-1])[:200]}", cure) from None


@contextmanager
def _engines() -> Iterator[tuple[Any, Any, type[Exception]]]:
    """Two engines of our own, and their exception. The switches are the whole process's: put them back."""
    try:
        import opendssdirect
    except ImportError:
        cure = 'Install it with: pip install "wearsim[opendss]"'
        raise refusal("", "", "importing an OpenDSS model needs OpenDSSDirect.py", cure) from None
    basic = opendssdirect.Basic
    switches = [basic.AllowChangeDir, basic.AllowEditor, basic.AllowDOScmd, basic.AllowForms]
    were_on = [switch for switch in switches if switch()]
    try:
        for switch in were_on:
            switch(False)
        yield opendssdirect.NewContext(), opendssdirect.NewContext(), opendssdirect.DSSException
    finally:
        for switch in were_on:
            switch(True)


def _properties(scratch: Any, failure: type[Exception], kind: str) -> list[str]:
    """Only an object can list its class's properties. Empty for an unknown class."""
    if kind not in map(str.lower, scratch.Basic.Classes()):
        return []
    with suppress(failure):  # it is made, though it lacks what its class requires
        scratch.Text.Command(f"new {kind}.scratch")
    scratch.Circuit.SetActiveClass(kind)
    scratch.ActiveClass.Name("scratch")
    return [name.lower() for name in scratch.Element.AllPropertyNames()]


def _circuit(dss: Any, script: Script, failure: type[Exception]) -> Circuit:
    value = dss.Properties.Value
    protection = {
        value("switchedobj").lower(): name for kind, name in _PROTECTION.items() for _ in _each(dss, kind)
    }
    controls = {value("switchedobj").lower(): _is_to_open(dss) for _ in _each(dss, "swtcontrol")}
    for name in (name for name, is_to_open in controls.items() if is_to_open):
        dss.Text.Command(f'open "{name}" 1')
    dss.Text.Command("reprocessbuses")
    elements = {
        name.lower(): _element(dss, name, protection.get(name.lower(), ""), name.lower() in controls)
        for kind in _CARRIERS
        for name in _each(dss, kind, disabled_too=True)
    }
    loads = [
        Load(_buses(dss)[0], float(value("numcust")), float(value("kw")), float(value("relweight")))
        for _ in _each(dss, "load")
    ]
    meters = [
        Meter(name, value("element").lower(), int(value("terminal")) - 1, float(value("int_rate")))
        for name in _each(dss, "energymeter")
    ]
    sources = [_buses(dss)[0] for _ in _each(dss, "vsource")]
    skipped = +script.skipped_objects, script.skipped_commands
    return Circuit(
        dss.Circuit.Name(), sources, elements, loads, meters, _relcalc(dss, failure), script.files, *skipped
    )


def _each(dss: Any, kind: str, *, disabled_too: bool = False) -> Iterator[str]:
    """Make each element of a class the active one."""
    dss.Circuit.SetActiveClass(kind)
    for name in dss.ActiveClass.AllNames() if dss.ActiveClass.Count() else ():
        dss.Circuit.SetActiveElement(f"{kind}.{name}")
        if disabled_too or dss.CktElement.Enabled():
            yield dss.CktElement.Name()


def _is_to_open(dss: Any) -> bool:
    """A switch control acts only in a solution, and none is run."""
    return any(dss.Properties.Value(name).lower().startswith("o") for name in ("action", "state"))


def _buses(dss: Any) -> tuple[str, ...]:
    return tuple(bus.partition(".")[0].lower() for bus in dss.CktElement.BusNames())


def _element(dss: Any, name: str, protection: str, is_controlled: bool) -> Element:
    active, value, is_line = dss.CktElement, dss.Properties.Value, name.lower().startswith("line.")
    buses, phases = _buses(dss), range(1, active.NumPhases() + 1)
    is_open = any(all(active.IsOpen(end + 1, phase) for phase in phases) for end in range(len(buses)))
    return Element(
        name=name,
        buses=buses,
        is_live=active.Enabled() and not is_open,
        is_switch=is_open or is_controlled or (is_line and value("switch").lower()[:1] in ("y", "t")),
        protection=protection,
        length=float(value("length")) if is_line else 1.0,
        rate=float(f"{float(value('faultrate')) * float(value('pctperm')) / 100:.14g}"),
        repair_hours=float(value("repair")),
    )


def _relcalc(dss: Any, failure: type[Exception]) -> tuple[float, float] | None:
    customers = interruptions = hours = 0.0
    try:
        for _ in dss.Meters:
            dss.Meters.DoReliabilityCalc(False)
            customers += (served := dss.Meters.TotalCustomers())
            interruptions += served * dss.Meters.SAIFI()
            hours += served * dss.Meters.SAIDI()
    except failure:  # a zone without protection
        return None
    return (interruptions / customers, hours / customers) if customers else None
