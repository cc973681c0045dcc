"""Warnings about an OpenDSS feeder: rates in the wrong unit, closed loops, and differences from RelCalc."""

from pathlib import Path

from wearsim.scenarios.importers.opendss_circuit import Circuit, Element
from wearsim.scenarios.importers.opendss_zones import Branch, Zones
from wearsim.support.errors import ALIKE_SHOWN, listing, warn

MOST_FAULTS_PER_KM = 2.0  # permanent ones in a year; OpenDSS's defaults give 20 in metres, and 66 in feet
_KILOMETRES = {"m": 1e-3, "ft": 3.048e-4, "in": 2.54e-5, "cm": 1e-5, "mm": 1e-6}
_LONGEST = 100  # a length without a unit that is above this is in feet or metres
_NOTABLE_SHARE = 0.1  # of the feeder's faults


def warn_of_short_units(source: Path, zones: Zones) -> None:
    """OpenDSS multiplies `faultrate` by the length as it stands, and its default suits miles or km."""
    elements = [element for branch in zones.feeding.values() for element in branch.elements]
    suspect = sorted(filter(_fails_too_often, elements), key=lambda line: -line.rate * line.length)
    theirs, total = (sum(each.rate * each.length for each in group) for group in (suspect, elements))
    if theirs > _NOTABLE_SHARE * total:
        unit = suspect[0].unit.replace("none", "unit")
        problem = (
            f"`faultrate` (0.1 unless it is given) counts for each {unit} of length, which makes "
            f"{theirs:,.1f} permanent faults a year on {listing(line.name for line in suspect)}"
        )
        cure = f"Give each line's own `faultrate`, for one {unit}: a line code's is ignored."
        warn(source, "", problem, cure)


def _fails_too_often(line: Element) -> bool:
    unit = "m" if line.unit == "none" and line.length > _LONGEST else line.unit
    return unit in _KILOMETRES and line.rate / _KILOMETRES[unit] >= MOST_FAULTS_PER_KM


def warn_of_loops(source: Path, zones: Zones) -> None:
    cure = "A study is radial: open or disable the element that is normally open."
    for loop in zones.loops[:ALIKE_SHOWN]:
        cut = f"it is cut where {loop.branch.name} meets the bus {loop.bus}"
        warn(source, "", f"there is a closed loop of {listing(zones.elements_in(loop))}, and {cut}", cure)
    if others := [loop.branch.name for loop in zones.loops[ALIKE_SHOWN:]]:
        warn(source, "", f"more closed loops are cut at {listing(others)}", cure)


def compare(source: Path, circuit: Circuit, zones: Zones, ours: tuple[float, float]) -> None:
    """RelCalc's SAIDI is NaN where a protected section has no faults, and that differs from nothing."""
    theirs = circuit.relcalc or ours
    if any(abs(one - other) > 1e-6 * other for one, other in zip(theirs, ours, strict=True)):
        problem = "the study has SAIFI {:.6g} and SAIDI {:.6g}, and RelCalc {:.6g} and {:.6g}"
        causes = [
            f"RelCalc {what}: {listing(names)}." for what, names in _causes(circuit, zones).items() if names
        ]
        warn(source, "", problem.format(*ours, *theirs), " ".join(causes) or "The cause is not known.")


def _causes(circuit: Circuit, zones: Zones) -> dict[str, list[str]]:
    """What RelCalc does that a study does not, and where in this feeder."""
    section: dict[Branch | None, Branch | None] = {None: None}  # the nearest protected branch at or above
    for branch in zones.feeding.values():
        section[branch] = branch if branch.protection else section[branch.above]
    traced = [element for element in circuit.elements.values() if element.name in zones.traced]
    return {
        "counts only one device among elements in parallel": [
            e.name for group in zones.parallel if any(e.protection for e in group) for e in group
        ],
        "gives the bus at the end of these the interruptions of the loop's other side": [
            branch.name
            for branch, bus in zones.loops
            if bus in zones.feeding and section[branch] is not section[zones.feeding[bus]]
        ],
        "follows these back past the meter": [
            *(element.name for element in zones.beside_meters),
            *(branch.name for branch, bus in zones.loops if bus not in zones.feeding),
        ],
        "adds to the zone above them the faults that no device clears below": [
            branch.name
            for branch in zones.feeding.values()
            if branch.above is None
            and not branch.protection
            and branch.start.removesuffix(" supply") in zones.nested
        ],
        "counts elements that join a bus to itself": [
            e.name
            for e in circuit.elements.values()
            if e.is_live
            and e.kind in ("line", "transformer")
            and len(set(e.buses)) == 1
            and e.buses[0] in zones.feeding
        ],
        "misses the third winding of": [e.name for e in traced if len(set(e.buses)) > 2],
        "counts a device that was disabled later, on": [e.name for e in traced if e.had_protection],
        "weights by `relweight` the loads on": sorted(
            {load.bus for load in circuit.loads if load.weight != 1 and load.bus in zones.feeding}
        ),
    }
