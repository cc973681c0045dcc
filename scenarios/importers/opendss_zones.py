"""Tracing the meters' zones of a circuit into radial branches."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wearsim.scenarios.importers.opendss_circuit import Circuit, Element


@dataclass(eq=False)
class Branch:
    """Elements in parallel, such as a bank of one-phase regulators, share a branch."""

    name: str
    start: str
    end: str
    above: "Branch | None"
    elements: list[Element] = field(default_factory=list)
    supply_rate: float = 0.0
    bypass: "Branch | None" = None  # elements in parallel, through which faults below get past its device

    @property
    def protection(self) -> str:
        return next((element.protection for element in self.elements if element.protection), "")


class Loop(NamedTuple):
    """It is cut where `branch`, which feeds nobody, comes to a `bus` that is fed already."""

    branch: Branch
    bus: str


class Zones:
    """`feeding` gives each bus its branch, those nearer the supply first."""

    def __init__(self, circuit: Circuit) -> None:
        self.feeding: dict[str, Branch] = {}
        self.heads: list[str] = []
        self.loops: list[Loop] = []
        self.parallel: list[list[Element]] = []
        self.beside_meters: list[Element] = []  # in parallel with a metered element
        self._at: dict[str, list[Element]] = defaultdict(list)
        for element in circuit.elements.values():
            if element.is_live and len(set(element.buses)) > 1:
                for bus in dict.fromkeys(element.buses):
                    self._at[bus].append(element)
        metered = {
            meter.element: meter
            for meter in circuit.meters
            if meter.element in circuit.elements and circuit.elements[meter.element].is_live
        }
        self.is_metered = bool(metered)
        self.idle_meters = [meter for meter in circuit.meters if meter.element not in metered]
        self.traced = {circuit.elements[name].name for name in metered}  # a zone ends at the next meter
        for name, meter in metered.items():
            element = circuit.elements[name]
            self._trace([element.buses[meter.terminal]], element, meter.supply_rate)
        if not metered:
            self._trace(circuit.sources, None, 0.0)
        self._part_nested_zones()

    def elements_in(self, loop: Loop) -> list[str]:
        """The loop's elements, all the way round from the cut."""
        sides = [[loop.branch], [self.feeding[loop.bus]] if loop.bus in self.feeding else []]
        for side in filter(None, sides):
            while above := side[-1].above:
                side.append(above)
        shared = set(sides[0]) & set(sides[1])
        around = [branch for branch in (*sides[0], *reversed(sides[1])) if branch not in shared]
        return [element.name for branch in around for element in branch.elements]

    def _trace(self, heads: Sequence[str], metered: Element | None, supply_rate: float) -> None:
        """Depth first, and the latest element first, as OpenDSS does: that decides where a loop is cut."""
        self.heads += [head for head in heads if head not in self.heads]
        stack = [(heads[0], [metered])] if metered else [way for head in heads for way in self._leaving(head)]
        while stack:
            start, elements = stack.pop()
            above = None if elements[0] is metered else self.feeding.get(start)
            ends = [bus for bus in dict.fromkeys(elements[0].buses) if bus != start]
            new = [bus for bus in ends if bus not in self.feeding and bus not in heads]
            if not new and above and above.above is None and above.start in ends:
                above.elements += elements
                self.beside_meters += elements
                continue
            branch = self._feed(elements, start, new[0] if new else f"{elements[0].name} end", above)
            branch.supply_rate = supply_rate if elements[0] is metered else 0.0
            for bus in new[1:]:  # a third winding
                self.feeding[bus] = Branch(f"{branch.name} to {bus}", new[0], bus, branch)
            if not new:
                self.loops.append(Loop(branch, ends[0]))
            stack += [way for bus in new for way in self._leaving(bus)]

    def _leaving(self, bus: str) -> list[tuple[str, list[Element]]]:
        """Take the elements at a bus that are not traced yet, with those in parallel together."""
        ways: dict[frozenset[str], list[Element]] = {}
        for element in (element for element in self._at[bus] if element.name not in self.traced):
            self.traced.add(element.name)
            buses = frozenset(element.buses)
            ways[buses] = ways.pop(buses, [])  # the latest decides their place
            ways[buses].append(element)
        return [(bus, elements) for elements in ways.values()]

    def _feed(self, elements: list[Element], start: str, end: str, above: Branch | None) -> Branch:
        """A device clears only its own element: others in parallel become a branch just above it."""
        self.parallel += [elements] * (len(elements) > 1)
        guarded = [e for e in elements if e.protection]
        bare = [e for e in elements if not e.protection]
        bypass = None
        if guarded and bare:
            middle = f"{end} before {guarded[0].name}"
            above = self.feeding[middle] = Branch(bare[0].name, start, middle, above, bare)
            start, bypass = middle, None if elements[-1].protection else above  # RelCalc follows the latest
        own = guarded or bare
        self.feeding[end] = Branch(own[0].name, start, end, above, own, bypass=bypass)
        return self.feeding[end]

    def _part_nested_zones(self) -> None:
        """RelCalc takes each zone by itself, so one that hangs on another gets a supply of its own."""
        renamed = {head: f"{head} supply" for head in self.heads if head in self.feeding}
        for branch in self.feeding.values():
            if branch.above is None:
                branch.start = renamed.get(branch.start, branch.start)
        self.nested, self.heads = list(renamed), [renamed.get(head, head) for head in self.heads]
