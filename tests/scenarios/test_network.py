import pytest
from hypothesis import given, settings

from tests.networks import by_switching, radial_networks
from tests.studies import reference
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.rules import do_nothing
from wearsim.scenarios.loading import build_study, read_study
from wearsim.support.errors import InputError


def grid(branches, loads, ties=(), **keys):
    network = {
        "branches": [dict(zip(("id", "from", "to", "device"), row, strict=True)) for row in branches],
        "loads": [{"bus": bus, "customers": count, "kw": 3 * count} for bus, count in loads.items()],
        "ties": [{"from": one, "to": other} for one, other in ties],
    }
    assets = [{"id": row[0], "type": "line", "branch": row[0]} for row in branches]
    types = {"line": {"model": "rate", "rate": 1, "repair_hours": 4}}
    return build_study({"horizon": 1, "assets": assets, "types": types, "network": network | keys})


@settings(max_examples=250)
@given(radial_networks())
def test_interruptions_match_switching_on_a_graph(network):
    sources, branches, loads, ties = network
    cut_off = grid(branches, loads, ties, sources=sources).assets.interruption
    for index, (name, *_) in enumerate(branches):
        out, waiting = by_switching(sources, branches, ties, name)
        assert cut_off.customers_waiting[index] == sum(loads.get(bus, 0) for bus in waiting)
        assert cut_off.customers_switched[index] == sum(loads.get(bus, 0) for bus in out - waiting)
        assert cut_off.kw_waiting[index] == 3 * cut_off.customers_waiting[index]


def test_a_load_can_be_fed_through_two_ties_in_a_row():
    branches = [
        ("trunk", "source", "a", "breaker"),
        ("left", "a", "b", "switch"),
        ("right", "a", "c", "switch"),
        ("other", "source", "d", "breaker"),
    ]
    study = grid(branches, {"a": 1, "b": 10, "c": 100}, [("b", "c"), ("c", "d")])
    assert [column[0] for column in study.assets.interruption[:2]] == [1, 110]


def test_a_load_can_be_fed_through_a_long_chain_of_ties():
    spurs = [(f"to {bus}", "a", bus, "switch") for bus in "bcde"]
    branches = [("trunk", "source", "a", "breaker"), *spurs, ("other", "source", "f", "breaker")]
    study = grid(branches, {"a": 1, "b": 10, "c": 100, "d": 1000}, map(tuple, ["bc", "cd", "de", "ef"]))
    assert [column[0] for column in study.assets.interruption[:2]] == [1, 1110]


def test_dec_is_divided_by_all_customers_not_the_interrupted():
    study = grid([("one", "source", "a", "breaker"), ("two", "source", "b", "breaker")], {"a": 10, "b": 990})
    assert expect(study, do_nothing(study)).by_asset["dec"][0] == pytest.approx(4 * 10 / 1000)


def test_a_feeder_of_twenty_thousand_sections_needs_no_recursion():
    branches = [(f"b{n}", f"n{n - 1}" if n else "source", f"n{n}", "switch") for n in range(20_000)]
    cut_off = grid(branches, {"n19999": 7}, [("n19999", "source")]).assets.interruption
    assert cut_off.customers_switched[0] == cut_off.customers_waiting[-1] == 7


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (("back", "b", "source", ""), ["loop", "back", "one", "two"]),
        (("self", "b", "b", ""), ["loop", "self"]),
        (("adrift", "x", "y", ""), ["nothing feeds", "x, y"]),
        (("three", "b", "c", "fuze"), ["fuze", "'fuse'"]),
    ],
)
def test_a_network_that_is_not_radial_is_refused_by_name(extra, words):
    with pytest.raises(InputError) as error:
        grid([("one", "source", "a", "breaker"), ("two", "a", "b", ""), extra], {"a": 1})
    assert all(word in str(error.value) for word in words)


def test_a_load_on_an_unknown_bus_is_refused():
    with pytest.raises(InputError, match="nowhere"):
        grid([("one", "source", "a", "breaker")], {"a": 1, "nowhere": 1})


@pytest.mark.parametrize(("bus", "fec", "dec"), [(2, 0.248, 3.61), (4, 0.300, 3.47), (6, 1.007, 6.67)])
def test_the_roy_billinton_test_system_gives_its_published_figures(bus, fec, dec):
    study = read_study(reference(f"studies/rbts-{bus}"))
    totals = expect(study, do_nothing(study)).totals
    assert (round(totals["fec"], 3), round(totals["dec"], 2)) == (fec, dec)
