"""An OpenDSS script, cut down to the commands that describe a feeder.

A script can also write files, load libraries and start programs. So OpenDSS never sees the user's
files: each command is parsed here, and only those that define the network are written out again.
A file that holds an array is copied to the engine's own folder.
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from wearsim.scenarios.importers.opendss_coordinates import Point, points_in, words_by_line
from wearsim.support import limits
from wearsim.support.errors import InputError, refusal
from wearsim.support.reading import in_any_case, read_bytes, read_text

MOST_LINES, MOST_DEPTH = 3_000_000, 50

CLASSES = (
    *("vsource", "line", "transformer", "autotrans", "reactor", "capacitor", "load"),
    *("relay", "recloser", "fuse", "swtcontrol", "energymeter", "tcc_curve"),
    *("linecode", "linegeometry", "linespacing", "wiredata", "cndata", "tsdata", "xfmrcode"),
)
_SHAPES = {"yearly", "daily", "duty", "growth", "cvrcurve", "spectrum", "rcurve", "lcurve"}  # not imported
_WRITERS = {"debugtrace", "eventlog", "phasevoltagereport"}
_PASSED = {"open", "close", "enable", "disable", "reconductor"}
_REMOVE_KEYS = ("elementname", "keepload", "editstring")

_WORD = r"""(?>"[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|(?:[^\s,=!/]|/(?!/))+)"""
_TOKEN = re.compile(rf"(!|//)|(?:({_WORD})\s*=\s*)?({_WORD})?")
_CLOSERS = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_Content = TypeVar("_Content", str, bytes)


class Command(NamedTuple):
    text: str
    file: Path
    line: int
    kept_load: tuple[str, str] | None = None  # of `Remove`: the element, and the new load's settings


class _Token(NamedTuple):
    name: str  # "" for a value that goes by its position
    value: str  # with its quotes

    @property
    def bare(self) -> str:
        return self.value[1:-1] if self.value[0] in _CLOSERS else self.value


class Script:
    """`commands` and `properties` give OpenDSS's names in its own order, which decides abbreviations.

    `properties` has every class. `scratch` is the folder that the engine works in.
    """

    def __init__(
        self, commands: Sequence[str], properties: Mapping[str, Sequence[str]], scratch: Path
    ) -> None:
        self._commands, self._properties, self._scratch = commands, properties, scratch
        self._copies: dict[Path, str] = {}
        self._variables: dict[str, str] = {}
        self._active = ""  # the object that `~` goes on with
        self._folder, self._lines = Path(), 0
        self._file, self._line = Path(), 0
        self.files: list[Path] = []
        self.points: dict[str, Point] = {}  # by bus
        self.skipped_commands: set[str] = set()
        self.skipped_objects = Counter[str]()

    def read(self, path: Path, within: tuple[Path, ...] = ()) -> Iterator[Command]:
        text = self._content(path, read_text)
        if path.resolve() in within or len(within) > MOST_DEPTH:
            raise self._refusal(f"this leads back to {path.name} without end", "Remove the Redirect.")
        within = (*within, path.resolve())
        self._folder = path.parent
        for number, line in _lines(text):
            self._file, self._line, self._lines = path, number, self._lines + 1
            if self._lines > MOST_LINES:
                raise self._refusal(f"the script has more than {MOST_LINES:,} lines", "Import one feeder.")
            if tokens := self._tokens(line):
                yield from self._interpret(tokens, within)

    def _interpret(self, tokens: list[_Token], within: tuple[Path, ...]) -> Iterator[Command]:
        first, *rest = tokens
        if first.name:  # Line.a.length=3
            target, _, name = first.name.rpartition(".")
            yield from self._define("edit", target or self._active, [_Token(name, first.value), *rest])
            return
        verb = _expand(first.bare, self._commands)
        if verb is None:
            raise self._refusal(f"'{first.bare[:40]}' is not an OpenDSS command", "Mend or remove the line.")
        if verb in ("more", "m", "~"):
            yield from self._define("edit", self._active, rest)
        elif verb in ("new", "edit", "batchedit", "select") and rest:
            yield from self._define(verb, rest[0].bare, rest[1:])
        elif verb in ("redirect", "compile") and rest:
            folder = self._folder
            yield from self.read(self._find(rest[0].bare), within)
            self._folder = folder if verb == "redirect" else self._folder
        elif verb in ("clear", "clearall"):
            self.skipped_objects.clear()
            self.points.clear()
            yield Command("clear", self._file, self._line)
        elif verb == "remove":
            yield from self._remove(rest)
        elif verb in _PASSED:
            yield from self._pass(verb, rest)
        else:
            self._note(verb, rest)

    def _define(self, verb: str, target: str, tokens: list[_Token]) -> Iterator[Command]:
        if "." not in target:
            target = f"{self._active.partition('.')[0]}.{target}"
        kind = target.partition(".")[0].lower()
        self._active = "vsource.source" if kind == "circuit" else target
        if kind != "circuit" and kind not in self._properties:
            raise self._refusal(f"'{target[:60]}' is of no OpenDSS class", "Write it like Line.name.")
        if kind not in (*CLASSES, "circuit"):
            self.skipped_objects[kind] += verb == "new"
        elif verb != "select":
            settings = self._settings("vsource" if kind == "circuit" else kind, tokens)
            target = target if verb == "new" else self._active
            yield Command(f"{verb} {_quoted(target)} {' '.join(settings)}", self._file, self._line)

    def _settings(self, kind: str, tokens: list[_Token]) -> Iterator[str]:
        for name, token in self._named(f"a {kind}", self._properties[kind], tokens):
            if name not in _SHAPES and name not in _WRITERS and (kind, name) != ("energymeter", "action"):
                yield f"{name}={self._with_copy(token)}"

    def _named(self, owner: str, names: Sequence[str], tokens: list[_Token]) -> Iterator[tuple[str, _Token]]:
        """Each property by its full name, so that neither a position nor an abbreviation hides one."""
        position = -1
        for token in tokens:
            name = _expand(token.name, names) if token.name else "".join(names[position + 1 : position + 2])
            if not name:
                which = f"'{token.name}'" if token.name else "for this value"
                raise self._refusal(f"{owner} has no property {which}", "Mend or remove it.")
            position = names.index(name)
            yield name, token

    def _with_copy(self, token: _Token) -> str:
        """The value. One such as `(file=c.csv column=2)` comes to name a copy of that file."""
        first, *rest = (self._tokens(token.bare) if "=" in token.bare else []) or [_Token("", "")]
        if not (first.name == "file" or _expand(first.name, ("sngfile", "dblfile"))):
            return token.value
        if (path := in_any_case(self._folder / first.bare.replace("\\", "/"))) not in self._copies:
            self._copies[path] = f"array{len(self._copies)}"
            (self._scratch / self._copies[path]).write_bytes(self._content(path, read_bytes))
        return f"{token.value[0]}{first.name}={self._copies[path]} {_words(rest)}{token.value[-1]}"

    def _content(self, path: Path, read: Callable[[Path, int], _Content]) -> _Content:
        """A fault in a file that the script names is that line's."""
        self.files.append(path)
        try:
            return read(path, limits.TABLE_BYTES)
        except InputError as error:
            if not self._line:
                raise
            raise self._refusal(f"{path}: {error.faults[0].problem}", error.faults[0].cure) from None

    def _remove(self, tokens: list[_Token]) -> Iterator[Command]:
        """Unless told not to, OpenDSS puts one load in the place of all that it removes."""
        given = {name: token.bare for name, token in self._named("Remove", _REMOVE_KEYS, tokens)}
        if (element := given.get("elementname", "")).partition(".")[0].lower() in CLASSES:
            settings = " ".join(self._settings("load", self._tokens(given.get("editstring", ""))))
            load = (element, settings) if given.get("keepload", "y")[:1].lower() in ("y", "t") else None
            yield Command(f"remove {_quoted(element)} keepload=no", self._file, self._line, load)

    def _pass(self, verb: str, tokens: list[_Token]) -> Iterator[Command]:
        """These only switch or rewire elements."""
        if tokens and (verb == "reconductor" or tokens[0].bare.partition(".")[0].lower() in CLASSES):
            yield Command(f"{verb} {_words(tokens)}", self._file, self._line)

    def _note(self, verb: str, tokens: list[_Token]) -> None:
        if verb == "var":
            self._variables |= {token.name: token.value for token in tokens if token.name}
        elif verb in ("cd", "set"):
            for token in tokens:
                if verb == "cd" or token.name == "datapath":
                    folder = self._find(token.bare)  # perhaps on its author's machine only
                    self._folder = folder if os.path.isdir(folder) else self._folder  # noqa: PTH112
        elif points := self._points(verb, tokens):
            self.points |= points
        else:
            self.skipped_commands.add(verb)

    def _points(self, verb: str, tokens: list[_Token]) -> dict[str, Point]:
        """A file of coordinates that cannot be read costs only the map."""
        if verb == "setbusxy":
            given = {token.name[:1] or key: token.bare for key, token in zip("bxy", tokens, strict=False)}
            return points_in([[given.get(key, "") for key in "bxy"]])
        if verb in ("buscoords", "latlongcoords") and tokens:
            path = in_any_case(self._folder / tokens[0].bare.replace("\\", "/"))
            with suppress(InputError):
                lines = words_by_line(read_text(path, limits.TABLE_BYTES))
                self.files.append(path)
                return points_in(lines, latitude_first=verb == "latlongcoords")
        return {}

    def _find(self, name: str) -> Path:
        """Scripts are written on Windows, where case does not matter."""
        path = in_any_case(self._folder / name.replace("\\", "/"))
        is_whole = path.suffix or os.path.exists(path)  # noqa: PTH110 (it never raises)
        return path if is_whole else in_any_case(Path(f"{path}.dss"))

    def _tokens(self, line: str) -> list[_Token]:
        tokens = []
        for comment, name, value in _TOKEN.findall(re.sub(r"^\s*~", "~ ", line)):
            if comment:
                break
            variable, dot, nodes = value.partition(".")
            if value.startswith("@"):
                value = self._variables.get(variable.lower(), variable) + dot + nodes
            if value:
                tokens.append(_Token(name.strip("\"'").lower(), _closed(value)))
        return tokens

    def _refusal(self, problem: str, cure: str) -> InputError:
        return refusal(self._file, f"line {self._line}", problem, cure)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Those outside block comments, which run from a line that begins with /* to one that holds */."""
    in_comment = False
    for number, line in enumerate(re.split(r"\r\n?|\n", text.replace("\x1a", "").replace("\0", "")), start=1):
        in_comment = in_comment or line.lstrip().startswith("/*")
        if not in_comment:
            yield number, line
        in_comment = in_comment and "*/" not in line


def _expand(word: str, names: Sequence[str]) -> str | None:
    word = word.lower()
    return word if word in names else next((name for name in names if word and name.startswith(word)), None)


def _closed(value: str) -> str:
    """One token, whatever follows it on the line."""
    closer = _CLOSERS.get(value[0])
    return value if closer is None else value[0] + value[1:].partition(closer)[0] + closer


def _words(tokens: list[_Token]) -> str:
    return " ".join(f"{token.name}={token.value}" if token.name else token.value for token in tokens)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', "") + '"'
