"""An OpenDSS feeder as a study whose FEC and DEC are RelCalc's SAIFI and SAIDI."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wearsim.scenarios.importers.draft import Draft
from wearsim.scenarios.importers.opendss_circuit import Circuit, Element, read_circuit
from wearsim.scenarios.importers.opendss_doubts import compare, warn_of_loops, warn_of_short_units
from wearsim.scenarios.importers.opendss_zones import Branch, Zones
from wearsim.support.errors import listing, refusal, warn
from wearsim.support.writing import guard_cell

Rows = list[list[Any]]

_TYPES = """\
OpenDSS has no costs and no maintenance. To plan some, give a type lines like these, in which a cost is \
for each unit of `size`:
failure_cost = 2000
actions = [{ name = "none", multiplier = 1.1 }, { name = "trim", cost = 0.5, multiplier = 0.7 }]"""
_RESET_HOURS, _RESET = 1, "a guess at the time to put in a fuse or close a breaker, where nothing recloses"
_COMMENTS = {
    "assets": "A line's `size` is its length, in its own unit. `rate` is faults a year per `size`.",
    "types": _TYPES,
    "network.switching_hours": "Not in the model: put in your own.",
    "goal": "With actions, add a budget: limits = { preventive_cost = 10000 }",
}


def import_opendss(
    source: Path, horizon: int = 1, *, switching: bool = False, temporary_faults: bool = False
) -> Draft:
    """With `switching`, switches and ties are kept, and restore customers sooner than in RelCalc.

    With `temporary_faults`, so are the faults that are not permanent, which RelCalc's SAIFI leaves out.
    """
    circuit = read_circuit(source)
    zones = Zones(circuit)
    # RelCalc counts no fault above the first protective device, and without any it gives no answer.
    protected = _protected(zones)
    uncounted = (
        [] if switching or not protected else [b for b in zones.feeding.values() if b not in protected]
    )
    assets, loads = _assets(zones, set(uncounted), temporary_faults), _loads(circuit, zones)
    _check_feeder(source, zones, assets, loads)
    warn_of_short_units(source, zones)
    warn_of_loops(source, zones)
    reclosing = circuit.reclosing if temporary_faults else set()
    branches = [[b.name, b.start, b.end, _device(b, switching, reclosing)] for b in zones.feeding.values()]
    tables = {
        "assets.csv": [["id", "type", "branch", "size", "rate", "repair_hours"], *assets],
        "branches.csv": [["id", "from", "to", "device"], *branches],
        "loads.csv": [["bus", "customers", "kw"], *loads],
    }
    network: dict[str, Any] = {"branches": "branches.csv", "loads": "loads.csv"}
    if switching and (ties := _ties(circuit, zones)):
        tables["ties.csv"], network["ties"] = [["from", "to", "name"], *ties], "ties.csv"
    if buses := _buses(circuit, zones):
        tables["buses.csv"], network["buses"] = [["bus", "x", "y"], *buses], "buses.csv"
    network |= {"sources": list(map(guard_cell, zones.heads))} | ({"switching_hours": 1} if switching else {})
    shares = dict(map(_type_of, _traced(zones))) if temporary_faults else {}
    types = {kind: {"model": "rate"} | _modes(shares.get(kind, 0)) for _, kind, *_ in assets}
    document = {
        "format": 1,
        "name": circuit.name,
        "horizon": horizon,
        "period": "year",
        "assets": "assets.csv",
        "types": types,
        "network": network,
        "goal": {"minimize": "dec"},
    }
    if any("modes" in keys for keys in types.values()):
        document["assumed"] = {"types.*.modes.temporary.repair_hours": _RESET}
    heading = f"Imported from {source.name}."
    if circuit.relcalc:
        heading += " OpenDSS's RelCalc gives SAIFI {:.6g} and SAIDI {:.6g} h.".format(*circuit.relcalc)
        if not (switching or temporary_faults):
            compare(source, circuit, zones, _indices(zones, assets, loads))
    lists = _outside(circuit, zones, temporary_faults) | _simplified(circuit, zones, uncounted, switching)
    if not temporary_faults:
        offer = "As in RelCalc, temporary faults (--temporary-faults keeps them)"
        lists[offer] = [each.name for each in _traced(zones) if each.temporary_rate * each.length > 0]
    left_out = [f"{what}: {listing(names)}." for what, names in lists.items() if names]
    left_out += _skipped(circuit)
    return Draft(document, tables, _COMMENTS | {"": heading}, left_out, circuit.files)


def _check_feeder(source: Path, zones: Zones, assets: Rows, loads: Rows) -> None:
    is_empty = not assets or not any(customers for _, customers, _ in loads)
    lack = f"the feeder has {'no customers' if assets else 'nothing that can fail'}"
    for meter in zones.idle_meters:
        problem = f"its element, {meter.element}, is open or disabled, so"
        cure = "Enable and close that element, or move the meter to the head of the feeder."
        if is_empty and not zones.is_metered:
            raise refusal(source, meter.name, f"{problem} {lack}", cure)
        warn(source, meter.name, f"{problem} the meter is left out", cure)
    if is_empty:
        cure = "Check that the energy meter is at the head of the feeder, and `numcust` and `faultrate`."
        raise refusal(source, "", lack, cure)


def _protected(zones: Zones) -> set[Branch]:
    """The branches with a protective device at or above them."""
    protected: set[Branch] = set()
    for branch in zones.feeding.values():
        if branch.protection or branch.above in protected:
            protected.add(branch)
    return protected


def _device(branch: Branch, switching: bool, reclosing: set[str]) -> str:
    if branch.protection == "breaker" and branch.name.lower() in reclosing:
        return "recloser"
    is_switch = switching and any(element.is_switch for element in branch.elements)
    return branch.protection or ("switch" if is_switch else "")


def _traced(zones: Zones) -> list[Element]:
    return [element for branch in zones.feeding.values() for element in branch.elements]


def _rate(element: Element, temporary: bool) -> float:
    return float(f"{element.rate + element.temporary_rate:.14g}") if temporary else element.rate


def _can_fail(element: Element, temporary: bool = False) -> bool:
    return _rate(element, temporary) * element.length > 0


def _type_of(element: Element) -> tuple[str, float]:
    """With its share of temporary faults. Modes go by type, so each `pctperm` has one: line-20, say."""
    total = element.rate + element.temporary_rate
    share = round(element.temporary_rate / total, 6) if total > 0 else 0.0
    permanent = f"{100 - 100 * share:.4f}".rstrip("0").rstrip(".").replace(".", "_")
    return f"{element.kind}-{permanent}" if share > 0 else element.kind, share


def _modes(temporary: float) -> dict[str, Any]:
    modes = [
        {"name": "permanent", "share": round(1 - temporary, 6)},
        {"name": "temporary", "share": temporary, "temporary": True, "repair_hours": _RESET_HOURS},
    ]
    return {"modes": modes} if temporary else {}


def _past_devices(zones: Zones) -> dict[Branch, Branch]:
    """The branches whose faults get past the device above them, and the bypass by which they do."""
    moved: dict[Branch, Branch] = {}
    for branch in zones.feeding.values():
        if (
            branch.above
            and not branch.protection
            and (bypass := branch.above.bypass or moved.get(branch.above))
        ):
            moved[branch] = moved.get(bypass, bypass)
    return moved


def _assets(zones: Zones, uncounted: set[Branch], temporary: bool) -> Rows:
    rows, moved = Rows(), _past_devices(zones)
    for branch in zones.feeding.values():
        seat = moved.get(branch, branch)
        place = "" if seat in uncounted else seat.name
        if branch.supply_rate > 0:
            rows.append([f"supply of {branch.name}", "supply", branch.name, 1, branch.supply_rate, 0])
        for element in (element for element in branch.elements if _can_fail(element, temporary)):
            kind, rate = _type_of(element)[0] if temporary else element.kind, _rate(element, temporary)
            rows.append([element.name, kind, place, element.length, rate, element.repair_hours])
    return rows


def _loads(circuit: Circuit, zones: Zones) -> Rows:
    """A meter does not see the loads on the bus above it."""
    totals: dict[str, tuple[float, float]] = {}
    for load in circuit.loads:
        if load.bus in zones.feeding or (load.bus in zones.heads and not zones.is_metered):
            customers, kw = totals.get(load.bus, (0, 0))
            totals[load.bus] = customers + load.customers, kw + max(load.kw, 0)
    return [[bus, customers, round(kw, 9)] for bus, (customers, kw) in totals.items()]


def _buses(circuit: Circuit, zones: Zones) -> Rows:
    """A bus that the import has added is at the one that it stands for."""
    own = {loop.branch.end: loop.bus for loop in zones.loops} | {f"{bus} supply": bus for bus in zones.nested}
    names = dict.fromkeys([*zones.heads, *zones.feeding])
    points = {bus: circuit.points.get(own.get(bus, bus.partition(" before ")[0])) for bus in names}
    return [[bus, *point] for bus, point in points.items() if point]


def _ties(circuit: Circuit, zones: Zones) -> Rows:
    """Open switches between fed buses. The IEEE feeders draw one as a switch to a bus `NAME_open`."""
    fed = zones.feeding.keys() | set(zones.heads)
    ties = []
    for element in circuit.elements.values():
        ends = [bus.removesuffix("_open") for bus in element.buses]
        is_open = not element.is_live or ends != element.buses
        if element.is_switch and is_open and len(set(ends)) == len(ends) == 2 and fed.issuperset(ends):
            ties.append([*ends, element.name])
    return ties


def _indices(zones: Zones, assets: Rows, loads: Rows) -> tuple[float, float]:
    """SAIFI and SAIDI of the tables, without switching."""
    branches = list(zones.feeding.values())
    served = {bus: customers for bus, customers, _ in loads}
    below = {branch.name: served.get(branch.end, 0.0) for branch in branches}
    for branch in reversed(branches):
        if branch.above:
            below[branch.above.name] += below[branch.name]
    cut_off = {"": 0.0}
    for branch in branches:
        cut_off[branch.name] = (
            cut_off[branch.above.name] if branch.above and not branch.protection else below[branch.name]
        )
    total = sum(map(abs, served.values()))  # a negative number is refused when the study is loaded
    shares = [size * rate * cut_off[branch] / total for _, _, branch, size, rate, _ in assets]
    return sum(shares), sum(share * row[-1] for share, row in zip(shares, assets, strict=True))


def _outside(circuit: Circuit, zones: Zones, temporary: bool) -> dict[str, list[str]]:
    series = [element for element in circuit.elements.values() if len(set(element.buses)) > 1]
    reach = "outside the energy meter's zone" if zones.is_metered else "that no source feeds"
    traced = [element for element in series if element.name in zones.traced]
    return {
        f"Elements {reach}": [e.name for e in series if e.is_live and e.name not in zones.traced],
        f"The loads on buses {reach}": sorted(
            {load.bus for load in circuit.loads} - {bus for bus, *_ in _loads(circuit, zones)}
        ),
        "The faults of open or disabled elements": [e.name for e in series if not e.is_live],
        "Shunt elements": [e.name for e in circuit.elements.values() if len(set(e.buses)) == 1],
        "As assets, elements that have no permanent faults": [
            e.name for e in traced if not _can_fail(e, temporary)
        ],
    }


def _simplified(
    circuit: Circuit, zones: Zones, uncounted: list[Branch], switching: bool
) -> dict[str, list[str]]:
    branches = zones.feeding.values()
    unprotected = [element.name for branch in uncounted for element in branch.elements if _can_fail(element)]
    lists = {
        "The second path that these elements give, each closing a loop (their faults are kept)": [
            element.name for loop in zones.loops for element in loop.branch.elements
        ],
        "The place of these elements, whose faults get past a device through an element in parallel": [
            element.name for branch in _past_devices(zones) for element in filter(_can_fail, branch.elements)
        ],
        "As in RelCalc, interruptions by what lies above the first protective device": unprotected,
        "As in RelCalc, interruptions of a meter's zone by the zone above it, at the buses": zones.nested,
        "As in RelCalc, the duration of interruptions of the supply to": [
            b.name for b in branches if b.supply_rate
        ],
        "The `relweight` of loads on the buses": sorted(
            {load.bus for load in circuit.loads if load.weight != 1}
        ),
    }
    if not switching:
        switches = [element.name for element in circuit.elements.values() if element.is_switch]
        lists["Switches, as in RelCalc (--switching keeps them)"] = switches
    return lists


def _skipped(circuit: Circuit) -> Iterator[str]:
    objects = [f"{kind} ({count:,})" for kind, count in circuit.skipped_objects.items()]
    yield f"All that only a power flow needs: {listing(['impedances', 'voltages', *objects])}."
    if circuit.skipped_commands:
        yield f"Commands that were not run: {', '.join(sorted(circuit.skipped_commands))}."
