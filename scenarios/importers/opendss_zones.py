"""Tracing the meters' zones of a circuit into radial branches."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from wearsim.scenarios.importers.opendss_circuit import Circuit, Element


@dataclass(eq=False)
class Branch:
    """Elements in parallel, such as a bank of one-phase regulators, share a branch."""

    name: str
    start: str
    end: str
    above: "Branch | None"
    elements: list[Element] = field(default_factory=list)
    closing: list[Element] = field(default_factory=list)  # they leave `end`, and would close a loop
    supply_rate: float = 0.0

    @property
    def protection(self) -> str:
        return next((element.protection for element in self.elements if element.protection), "")


class Zones:
    """`feeding` gives each bus its branch, those nearer the supply first."""

    def __init__(self, circuit: Circuit) -> None:
        self.feeding: dict[str, Branch] = {}
        self.heads: list[str] = []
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

    def _trace(self, heads: Sequence[str], metered: Element | None, supply_rate: float) -> None:
        self.heads += [head for head in heads if head not in self.heads]
        queue = deque(self._cross(metered, heads[0], None, heads) if metered else heads)
        for bus in list(queue)[:1] if metered else ():
            self.feeding[bus].supply_rate = supply_rate
        while queue:
            bus = queue.popleft()
            for element in self._at[bus]:
                if element.name not in self.traced:
                    self.traced.add(element.name)
                    queue += self._cross(element, bus, self.feeding.get(bus), heads)

    def _cross(self, element: Element, start: str, above: Branch | None, heads: Sequence[str]) -> list[str]:
        """Place an element that is met at `start`. Returns the buses that it newly feeds."""
        ends = [bus for bus in dict.fromkeys(element.buses) if bus != start]
        new = [bus for bus in ends if bus not in self.feeding and bus not in heads]
        if new:
            first = self.feeding[new[0]] = Branch(element.name, start, new[0], above, [element])
            for bus in new[1:]:  # a third winding
                self.feeding[bus] = Branch(f"{element.name} to {bus}", new[0], bus, first)
        elif ends and (twin := self.feeding.get(ends[0])) and twin.start == start:
            twin.elements.append(element)
        elif above:
            (above.elements if above.start in ends else above.closing).append(element)
        return new

    def _part_nested_zones(self) -> None:
        """RelCalc takes each zone by itself, so one that hangs on another gets a supply of its own."""
        renamed = {head: f"{head} supply" for head in self.heads if head in self.feeding}
        for branch in self.feeding.values():
            if branch.above is None:
                branch.start = renamed.get(branch.start, branch.start)
        self.nested, self.heads = list(renamed), [renamed.get(head, head) for head in self.heads]
