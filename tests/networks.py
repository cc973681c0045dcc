"""Random networks, and what faults do to them, found on a plain graph."""

import random

import networkx as nx
from hypothesis import strategies as st

PROTECTIVE = ("breaker", "recloser", "fuse")
TERMS = {"charge": 50, "factor": 34, "dic_limit": 7, "fic_limit": 2, "dmic_limit": 5}


@st.composite
def radial_networks(draw):
    sources = ["west", "east"][: draw(st.integers(1, 2))]
    buses, branches = list(sources), []
    for number in range(draw(st.integers(1, 12))):
        above, device = (
            draw(st.sampled_from(buses)),
            draw(st.sampled_from(["", "switch", "switch", *PROTECTIVE])),
        )
        ends = (f"n{number}", above) if draw(st.integers(0, 5)) == 5 else (above, f"n{number}")
        branches.append((f"b{number}", *ends, device))
        buses.append(f"n{number}")
    ties = draw(
        st.lists(
            st.tuples(st.sampled_from(buses), st.sampled_from(buses)).filter(lambda t: t[0] != t[1]),
            max_size=4,
        )
    )
    return sources, draw(st.permutations(branches)), {bus: 2**power for power, bus in enumerate(buses)}, ties


def _graph(sources, branches):
    """Branches are nodes too. A device is an edge, and the supply's own always trips."""
    graph = nx.Graph([("supply", source, {"device": ""}) for source in sources])
    for name, start, end, device, *success in branches:
        graph.add_edge(start, name, device=device, success=(*success, 1)[0])
        graph.add_edge(name, end, device="")
    for source in sources:
        for branch in set(graph[source]) - {"supply"}:
            edge = graph[source][branch]
            edge.update(device=edge["device"] if edge["device"] in PROTECTIVE else "breaker", success=1)
    return graph


def devices_above(sources, branches, faulted):
    """From the nearest up: the kind of each protective device, its chance to trip, and the buses below it."""
    graph = _graph(sources, branches)
    for edge in nx.utils.pairwise(nx.shortest_path(graph, faulted, "supply")):
        if graph.edges[edge]["device"] in PROTECTIVE:
            out = set(graph) - nx.node_connected_component(nx.restricted_view(graph, [], [edge]), "supply")
            yield graph.edges[edge]["device"], graph.edges[edge]["success"], out


def by_switching(sources, branches, ties, faulted):
    """The buses interrupted and those left waiting."""
    graph, (_, _, out) = _graph(sources, branches), next(devices_above(sources, branches, faulted))
    devices = [edge for edge in graph.edges if graph.edges[edge]["device"]]
    zone = nx.node_connected_component(nx.restricted_view(graph, [], devices), faulted)
    graph.add_edges_from(ties)
    return out, out - nx.node_connected_component(nx.restricted_view(graph, zone, []), "supply")


def _deep_network(rng):
    """Long chains of devices, which a strategy that favours small cases seldom gives."""
    buses, branches = ["west"], []
    for number in range(rng.randint(6, 12)):
        ends, device = [rng.choice(buses[-3:]), f"n{number}"], rng.choice(["", "switch", "fuse", *PROTECTIVE])
        start, end = ends[:: rng.choice([1, 1, 1, -1])]
        success = rng.choice([1, 0.6, 0.3, 0]) if device in PROTECTIVE else 1
        branches.append({"id": f"b{number}", "from": start, "to": end, "device": device, "success": success})
        buses.append(f"n{number}")
    own_terms = [{}, {}, {"dic_limit": 2, "fic_limit": 1}, {"charge": 9, "dmic_limit": 1}]
    loads = [
        {"bus": bus, "customers": rng.randint(1, 40), "kw": rng.randint(0, 90)}
        | {"area": rng.choice(["north", "south", "east"])}
        | rng.choice(own_terms)
        for bus in rng.sample(buses * 2, len(buses) + 2)
    ]
    ties = [rng.sample([*buses, "east"], 2) for _ in range(rng.randint(0, 3))]
    return {
        "sources": ["west", "east"],
        "branches": rng.sample(branches, len(branches)),
        "loads": loads,
        "ties": [{"from": one, "to": other} for one, other in ties],
        "switching_hours": rng.choice([2, 2, 0.5, 0]),
        "sustained_minutes": rng.choice([0, 30, 60, 150]),
        "fuse_saving": rng.random() < 0.7,
        "compensation": TERMS | {"cap": rng.choice([18, 0.5])},
    }


@st.composite
def regulated(draw, document):
    """The document on a random network, with all that a regulator asks about."""
    rng = random.Random(f"{draw(st.integers(0, 99))} {document}")
    network = _deep_network(rng)

    def varied(owner):
        modes = [mode | {"temporary": rng.random() < 0.5} for mode in owner.get("modes", [])]
        return owner | ({"modes": modes} if modes else {})

    blinking = {
        "modes": [{"name": "lasting", "share": 0.6}, {"name": "passing", "share": 0.4, "temporary": True}]
    }
    types = {
        name: rng.choice([blinking, {}])
        | varied(kind)
        | {"actions": [varied(action) | {"interrupts": rng.random() < 0.5} for action in kind["actions"]]}
        for name, kind in document["types"].items()
    }
    places = [*(row["id"] for row in network["branches"]), ""]
    assets = [row | {"branch": rng.choice(places)} for row in document["assets"]]
    return document | {"network": network, "types": types, "assets": assets}
