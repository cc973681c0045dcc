"""What OpenDSS makes of a script: its elements, loads and meters, as plain values."""

import importlib.util
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from wearsim.scenarios.importers.opendss_coordinates import Point
from wearsim.scenarios.importers.opendss_script import CLASSES, Command, Script
from wearsim.support.errors import InputError, refusal, warn

ENGINE = Path(__file__).with_name("opendss_engine.py")
START_SECONDS, STEP_SECONDS = 120, 60  # the longest silence before the engine counts as hung
_POLLS_A_SECOND = 10  # on Windows, Ctrl-C does not end a wait


class Element(NamedTuple):
    """Something that carries power between buses."""

    name: str  # Line.a
    buses: list[str]
    is_live: bool  # enabled, and closed at every terminal
    is_switch: bool
    protection: str
    had_protection: bool  # a device on it is disabled
    length: float  # 1 for what is not a line
    unit: str  # of the length, or "none"
    rate: float  # permanent faults a year, for each unit of length
    temporary_rate: float  # likewise, the others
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
    elements: dict[str, Element]  # by name, in small letters, in the order of their definition
    loads: list[Load]
    meters: list[Meter]
    reclosing: set[str]  # the elements, in small letters, whose relay has more than one shot
    points: dict[str, Point]  # by bus
    relcalc: tuple[float, float] | None  # SAIFI and SAIDI over all the meters, if RelCalc gives them
    files: list[Path]
    skipped_objects: Counter[str]
    skipped_commands: set[str]


def read_circuit(path: Path) -> Circuit:
    install = 'Install it with: pip install "wearsim[opendss]"'
    if importlib.util.find_spec("opendssdirect") is None:
        raise refusal("", "", "importing an OpenDSS model needs OpenDSSDirect.py", install)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, _started(scratch) as engine:
        try:
            script = Script(**engine.receive(START_SECONDS), scratch=Path(scratch))
        except _EngineError as error:
            raise refusal("", "", f"OpenDSSDirect.py does not start ({error})", install) from None
        commands = list(script.read(path))
        engine.send([(command.text, command.kept_load) for command in commands])
        try:
            found = engine.receive(STEP_SECONDS)
        except _EngineError as error:
            raise _refusal(error, path, commands, engine.step) from None
        if found is None:
            cure = "Name the master file, with `New Circuit`."
            raise refusal(path, "", "the script defines no circuit", cure)
        try:
            relcalc = engine.receive(STEP_SECONDS)
        except _EngineError as error:
            relcalc = None
            warn(path, "", f"{error} in RelCalc", "The study is whole, but could not be checked against it.")
    name, sources, elements, loads, meters, reclosing = found
    return Circuit(
        name=name,
        sources=sources,
        elements={element["name"].lower(): Element(**element) for element in elements},
        loads=[Load(*load) for load in loads],
        meters=[Meter(*meter) for meter in meters],
        reclosing=set(reclosing),
        points=script.points,
        relcalc=relcalc and tuple(relcalc),
        files=list(dict.fromkeys(script.files)),
        skipped_objects=+script.skipped_objects,
        skipped_commands=script.skipped_commands,
    )


class _EngineError(Exception):
    """The engine refused a step, crashed in it, or hung."""


def _refusal(error: _EngineError, path: Path, commands: list[Command], step: int | str) -> InputError:
    if isinstance(step, str):
        cure = "Mend the circuit, so that it solves in OpenDSS."
        return refusal(path, "", f"{error} (while reading {step})", cure)
    command = commands[step]
    problem = f"{error} (in `{' '.join(command.text.split()[:2])[:60]}`)".replace('"', "")
    return refusal(
        command.file, f"line {command.line}", problem, "Mend it, so that the script runs in OpenDSS."
    )


class _EngineProcess:
    """Our end of the pipes to `opendss_engine`. `step` is a command's index, or what is being read."""

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self.step: int | str = "the script"
        self._process, self._lines = process, queue.SimpleQueue[bytes]()
        self.listener = threading.Thread(target=self._listen, daemon=True)
        self.listener.start()

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            self._lines.put(line)
        self._lines.put(b"")

    def send(self, content: Any) -> None:
        assert self._process.stdin
        with suppress(OSError):  # it has died, which `receive` finds
            self._process.stdin.write(json.dumps(content).encode() + b"\n")
            self._process.stdin.flush()

    def receive(self, seconds: int) -> Any:
        """The content of the next message that is not a step."""
        while (line := self._next_line(seconds)).endswith(b"\n"):
            try:
                kind, content = json.loads(line)
            except ValueError:  # printed as Python started, by a site's own hook
                continue
            if kind == "error":
                raise _EngineError(" ".join(content.split())[:240].rstrip("."))
            if kind != "step":
                return content
            self.step = content
        raise _EngineError("OpenDSS crashed")

    def _next_line(self, seconds: int) -> bytes:
        for _ in range(seconds * _POLLS_A_SECOND):
            with suppress(queue.Empty):
                return self._lines.get(timeout=1 / _POLLS_A_SECOND)
        raise _EngineError(f"OpenDSS gave no answer for {seconds} s")


@contextmanager
def _started(folder: str) -> Iterator[_EngineProcess]:
    """The engine works in `folder`, and finds the packages that we find. It ends with the block."""
    packages = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    process = subprocess.Popen(
        [sys.executable, "-P", ENGINE, *CLASSES],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=folder,
        env=os.environ | {"PYTHONPATH": packages, "OPENBLAS_NUM_THREADS": "1"},
    )
    engine = _EngineProcess(process)
    try:
        yield engine
    finally:
        process.kill()
        with suppress(OSError):  # what it had not read yet cannot be flushed
            process.stdin.close()  # type: ignore[union-attr]
        process.wait()
        engine.listener.join()
        process.stdout.close()  # type: ignore[union-attr]
