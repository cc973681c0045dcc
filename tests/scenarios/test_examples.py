import pytest

from tests.studies import example
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.lookup import find_policy
from wearsim.scenarios.examples import list_examples
from wearsim.scenarios.generators import generate_fleet, generate_grid, generated_files
from wearsim.scenarios.loading import build_study


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", list_examples())
def test_every_example_says_what_it_shows_and_loads_without_warnings(name):
    assert len(list_examples()[name]) > 20
    study = example(name)
    assert expect(study, find_policy(study, "none")).totals["total_cost"] > 0


@pytest.mark.parametrize("generate", [generate_fleet, generate_grid])
@pytest.mark.parametrize("assets", [1, 2, 7, 1000])
def test_generators_give_the_size_asked_for(generate, assets):
    assert len(build_study(generate(assets)).assets) == assets


def test_a_generated_grids_cap_takes_maintenance_to_meet():
    study = build_study(generate_grid(900, seed=3))
    feasible = [expect(study, find_policy(study, name)).feasible for name in ("none", "always:intensive")]
    assert feasible == [False, True]


def test_a_seed_repeats_a_generated_study():
    assert (
        generated_files("grid-1", 50, 1)
        == generated_files("grid-1", 50, 1)
        != generated_files("grid-1", 50, 2)
    )
