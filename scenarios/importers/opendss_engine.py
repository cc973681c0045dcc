"""The OpenDSS engine, as a program of its own: some models crash it. `opendss_circuit` starts it.

It imports nothing of wearsim, so that it starts quickly. Each message is a line of JSON. It sends the
names that the engine knows, takes the commands, and sends the circuit and then RelCalc's figures. Before
each step it says what that is, so that a crash or a hang has a place.
"""

import json
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_POWER_DELIVERY = ("line", "transformer", "autotrans", "reactor", "capacitor")
_PROTECTION = {"fuse": "fuse", "recloser": "recloser", "relay": "breaker"}


class _OpenDss:
    def __init__(self, send: Callable[[str, Any], None]) -> None:
        sys.modules["pandas"] = None  # type: ignore[assignment]  # optional there, and slow to import
        import opendssdirect

        basic = opendssdirect.Basic
        for switch in (basic.AllowChangeDir, basic.AllowEditor, basic.AllowDOScmd, basic.AllowForms):
            switch(False)
        self.dss, self.failure, self.send = opendssdirect, opendssdirect.DSSException, send
        self.command, self.value = self.dss.Text.Command, self.dss.Properties.Value
        self._is_describing = False

    def names(self, kinds: list[str]) -> dict[str, Any]:
        """The commands, the classes, and the properties of some classes, which only an object can list."""
        dss, executive, properties = self.dss.NewContext(), self.dss.Executive, {}
        dss.Text.Command("new circuit.scratch")
        for kind in kinds:
            with suppress(self.failure):  # it is made, though it lacks what its class requires
                dss.Text.Command(f"new {kind}.scratch")
            dss.Circuit.SetActiveClass(kind)
            dss.ActiveClass.Name("scratch")
            properties[kind] = [name.lower() for name in dss.Element.AllPropertyNames()]
        return {
            "commands": [executive.Command(i + 1).lower() for i in range(executive.NumCommands())],
            "properties": {kind.lower(): [] for kind in dss.Basic.Classes()} | properties,
        }

    def run(self, text: str, kept_load: list[str] | None) -> None:
        if not text.startswith(("remove ", "reconductor ")):
            self.command(text)
            return
        with self._zones():  # these two follow a meter's zone
            if kept_load:
                self._remove_keeping_load(text, *kept_load)
            else:
                self.command(text)

    def _remove_keeping_load(self, text: str, element: str, settings: str) -> None:
        """OpenDSS takes the new load's kW from a power flow, and crashes without one. Add up the loads."""
        before = sum(self._number("kw") for _ in self._each("load"))
        self.dss.Circuit.SetActiveElement(element)
        with suppress(self.failure):  # the command itself says better what is wrong with the element
            terminal = self.dss.PDElements.FromTerminal()
        self.command(text)
        kw = before - sum(self._number("kw") for _ in self._each("load"))
        self.dss.Circuit.SetActiveElement(element)
        bus = self._buses()[terminal - 1]
        self.command(f'new "load.eq_{element.partition(".")[2]}_{bus}" bus1="{bus}" kw={kw} {settings}')

    @contextmanager
    def _zones(self) -> Iterator[None]:
        """Trace the meters' zones. A meter on a disabled element has none, and would crash the trace."""
        metered = {meter: self.value("element") for meter in self._each("energymeter")}
        idle = [meter for meter, element in metered.items() if not self._is_enabled(element)]
        for meter in idle:
            self.command(f'edit "{meter}" enabled=no')
        self._announce("the meters' zones")
        self.command("reprocessbuses")
        yield
        for meter in idle:
            self.command(f'edit "{meter}" enabled=yes')

    def describe(self) -> None:
        """Send the fields of a `Circuit`, or None if there is none, and then RelCalc's figures."""
        if not self.dss.Basic.NumCircuits():
            self.send("circuit", None)
            return
        value, self._is_describing = self.value, True
        protection = {
            value("switchedobj").lower(): name for kind, name in _PROTECTION.items() for _ in self._each(kind)
        }
        reclosing = [value("switchedobj").lower() for _ in self._each("relay") if self._number("shots") > 1]
        disabled = {
            value("switchedobj").lower() for kind in _PROTECTION for _ in self._each(kind, disabled_too=True)
        } - protection.keys()
        controls = {value("switchedobj").lower(): self._is_to_open() for _ in self._each("swtcontrol")}
        for name in (name for name, is_to_open in controls.items() if is_to_open):
            self.command(f'open "{name}" 1')
        meters = [
            (name, value("element").lower(), int(value("terminal")) - 1, self._number("int_rate"))
            for name in self._each("energymeter")
        ]
        with self._zones():
            elements = [
                self._element(
                    name, protection.get(name.lower(), ""), name.lower() in controls, name.lower() in disabled
                )
                for kind in _POWER_DELIVERY
                for name in self._each(kind, disabled_too=True)
            ]
            order = {name.lower(): place for place, name in enumerate(self.dss.Circuit.AllElementNames())}
            elements.sort(key=lambda element: order[element["name"].lower()])
            loads = [
                (self._buses()[0], *map(self._number, ("numcust", "kw", "relweight")))
                for _ in self._each("load")
            ]
            sources = [self._buses()[0] for _ in self._each("vsource")]
            self.send("circuit", (self.dss.Circuit.Name(), sources, elements, loads, meters, reclosing))
            self.send("relcalc", self._relcalc())

    def _each(self, kind: str, *, disabled_too: bool = False) -> Iterator[str]:
        """Make each element of a class the active one."""
        self.dss.Circuit.SetActiveClass(kind)
        for name in self.dss.ActiveClass.AllNames() if self.dss.ActiveClass.Count() else ():
            if self._is_enabled(f"{kind}.{name}") or disabled_too:
                self._announce(element := self.dss.CktElement.Name())
                yield element

    def _announce(self, step: str) -> None:
        if self._is_describing:  # until then, the step is a command of the script
            self.send("step", step)

    def _number(self, name: str) -> float:
        """A property of the active element."""
        try:
            return float(self.value(name))
        except ValueError:
            raise ValueError(f"`{name}` is not a number") from None

    def _is_enabled(self, element: str) -> bool:
        return bool(self.dss.Circuit.SetActiveElement(element) >= 0 and self.dss.CktElement.Enabled())

    def _is_to_open(self) -> bool:
        """A switch control acts only in a solution, and none is run."""
        return any(self.value(name).lower().startswith("o") for name in ("action", "state"))

    def _buses(self) -> list[str]:
        return [bus.partition(".")[0].lower() for bus in self.dss.CktElement.BusNames()]

    def _element(
        self, name: str, protection: str, is_controlled: bool, had_protection: bool
    ) -> dict[str, Any]:
        active, value, is_line = self.dss.CktElement, self.value, name.lower().startswith("line.")
        buses, phases = self._buses(), range(1, active.NumPhases() + 1)
        is_open = any(all(active.IsOpen(end + 1, phase) for phase in phases) for end in range(len(buses)))
        return {
            "name": name,
            "buses": buses,
            "is_live": active.Enabled() and not is_open,
            "is_switch": is_open or is_controlled or (is_line and value("switch").lower()[:1] in ("y", "t")),
            "protection": protection,
            "had_protection": had_protection,
            "length": self._number("length") if is_line else 1.0,
            "unit": value("units").lower() if is_line else "none",
            "rate": float(f"{self._number('faultrate') * self._number('pctperm') / 100:.14g}"),
            "temporary_rate": self._number("faultrate") * max(100 - self._number("pctperm"), 0) / 100,
            "repair_hours": self._number("repair"),
        }

    def _relcalc(self) -> tuple[float, float] | None:
        customers = interruptions = hours = 0.0
        meters = self.dss.Meters
        try:
            for _ in meters:
                meters.DoReliabilityCalc(False)
                customers += (served := meters.TotalCustomers())
                interruptions += served * meters.SAIFI()
                hours += served * meters.SAIDI()
        except self.failure:  # a zone without protection
            return None
        return (interruptions / customers, hours / customers) if customers else None


def _end_with_the_caller() -> None:
    """A caller that is killed must not leave a hung engine behind."""
    sys.stdin.read()
    os._exit(1)


def main() -> None:
    channel = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # what the engine prints is no message

    def send(kind: str, content: Any) -> None:
        channel.write(json.dumps([kind, content]) + "\n")

    try:
        engine = _OpenDss(send)
        send("names", engine.names(sys.argv[1:]))
        commands = json.loads(sys.stdin.readline())
        threading.Thread(target=_end_with_the_caller, daemon=True).start()
        for index, command in enumerate(commands):
            send("step", index)
            engine.run(*command)
        engine.describe()
    except Exception as error:
        send(
            "error",
            f"OpenDSS says: {error.args[-1]}" if type(error).__name__ == "DSSException" else str(error),
        )
    os._exit(0)


if __name__ == "__main__":
    main()
