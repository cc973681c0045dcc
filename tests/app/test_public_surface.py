"""What has been released keeps working: names, signatures, flags, JSON keys and stored files.

`python -m tests.app.test_public_surface` adds what is new to `public_surface.json`. It never takes away.
"""

import inspect
import json
import re
import tempfile
from pathlib import Path

import pytest
from docs.generate import attributes_of, commands, functions

import wearsim
from tests.studies import ROOT, example
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.metrics import METRICS

PINNED = Path(__file__).with_name("public_surface.json")
STORED = Path(__file__).with_name("formats")
# The keys under these are data.
BY_USERS_NAMES = {
    "plan",
    "belief",
    "reoptimised",
    "ranks",
    "criteria_values",
    "priority",
    "likely_start_hour",
    "stock",
    "register",
    "records",
    "by_area",
    "mean_by_area",
    "exceed_probability_by_area",
    "area_prices",
}


def python_surface():
    entries = [
        *wearsim.__all__,
        *(f"Result.{name}" for name in dir(wearsim.Result) if not name.startswith("_")),
    ]
    entries += [
        f"{view.__name__}.{name}"
        for view in (wearsim.AssetView, wearsim.FleetView)
        for name in attributes_of(view)
    ]
    for name, function in functions().items():
        signature = inspect.signature(function)
        for position, each in enumerate(signature.parameters.values()):
            default = "" if each.default is each.empty else f"={each.default!r}"
            entries.append(
                f"{name}({'*' if each.kind is each.KEYWORD_ONLY else position}: {each.name}{default})"
            )
        if issubclass(signature.return_annotation, wearsim.Result):
            entries += [f"{name}().{each}" for each in attributes_of(signature.return_annotation)]
    return entries + mesa_surface()


def mesa_surface():
    """The attributes that the guide's tables name, and the columns of the agents' rows."""
    model = wearsim.model(example("repair-shop", "horizon=1"), "none")
    owners = {"model": model, "asset": model.agents[0], "crew": model.agents_by_type[wearsim.Crew][0]}
    entries = [f"model() agent column {name}" for name in model.datacollector.agent_reporters]
    guide = (ROOT / "docs" / "guides" / "mesa.md").read_text(encoding="utf-8")
    for owner, rows in re.findall(r"^\| `(\w+)\.` \|.*\n((?:\|.*\n)+)", guide, re.MULTILINE):
        names = [name for row in rows.splitlines() for name in re.findall(r"`(\w+)`", row.split("|")[1])]
        assert [name for name in names if not hasattr(owners[owner], name)] == []
        entries += [f"model() {owner}.{name}" for name in names]
    return entries


def command_line_surface():
    return [
        f"{name} {flag}"
        for name, command in commands()
        for each in command.params
        for flag in (*each.opts, *each.secondary_opts)
    ]


def paths_in(value, path):
    if isinstance(value, list):
        for entry in value:
            yield from paths_in(entry, f"{path}[]")
    elif isinstance(value, dict) and path.rpartition(".")[2] not in BY_USERS_NAMES:
        for key, entry in value.items():
            yield from paths_in(entry, f"{path}.{'METRIC' if key in METRICS else key}")
    else:
        yield path


def json_surface(folder):
    grid, machine = example("one-element", "goal.period_limits.fec=0.06"), example("inspection")
    sugar, quick = example("sugar-terminal"), {"replications": 50}
    crowded = example("crowded", "horizon=1", "operations.crew_cost=100", "goal.limits.failures=100")
    (folder / "lives.csv").write_text("time,event\n" + "".join(f"{n},1\n" for n in range(3, 18)))
    rows = [
        f"u{unit},{period},{'ok' if period <= unit % 5 else 'worn'}"
        for unit in range(20)
        for period in range(1, 7)
    ]
    (folder / "log.csv").write_text("\n".join(["asset,period,reading", *rows]))
    (folder / "toy.pomdp").write_text(
        "discount: 0.9\nvalues: cost\nstates: 2\nactions: 1\nobservations: 1\n"
        "T: 0 identity\nO: 0 uniform\nR: 0:*:*:* 1"
    )
    plant = example_folder("water-plant")
    districts = example(
        "districts", "horizon=1", "goal.area_limits.fec.Rural=3", 'goal.minimize="compensation"'
    )
    results = {
        "run": wearsim.run(grid, time_budget=0.05, stress=False),
        "example": wearsim.example("renewal", folder / "renewal"),
        "init": wearsim.init(
            plant / "register.csv", failures=plant / "work-orders.csv", out=folder / "plant"
        ),
        "evaluate": wearsim.evaluate(grid),
        "optimize": wearsim.optimize(sugar, method="vns"),
        "optimize with crews": wearsim.optimize(crowded),
        "optimize by age": wearsim.optimize(example("age-replacement", "goal.minimize=lifecycle_cost")),
        "optimize with areas": wearsim.optimize(districts),
        "validate with areas": wearsim.validate(districts, "none", **quick),
        "replacement": wearsim.replacement(example("age-replacement")),
        "size": wearsim.size(crowded, "none", **quick),
        "validate": wearsim.validate(grid, **quick),
        "simulate": wearsim.simulate(grid, **quick),
        "compare": wearsim.compare(grid, **quick),
        "stress": wearsim.stress(grid, **quick),
        "pareto": wearsim.pareto(sugar),
        "choose": wearsim.choose(sugar, **quick),
        "advise": wearsim.advise(machine, history="L"),
        "fit_weibull": wearsim.fit_weibull(folder / "lives.csv"),
        "fit_life": wearsim.fit_life(folder / "lives.csv"),
        "fit_markov": wearsim.fit_markov(folder / "log.csv"),
        "import_study": wearsim.import_study("pomdp", folder / "toy.pomdp", out=folder / "toy"),
        "experiment_sweep": wearsim.experiment_sweep(sugar, "goal.limits.preventive_cost", [500]),
        "experiment_corrective": wearsim.experiment_corrective(grid),
        "experiment_rolling": wearsim.experiment_rolling(grid),
        "experiment_methods": wearsim.experiment_methods(sugar, ["dp", "grasp"], runs=2),
    }
    assert {name.split()[0] for name in results} == functions().keys() - {"load_study", "model"}
    return [path for name, result in results.items() for path in paths_in(result.to_dict(), name)]


def surface(folder):
    return {"python": python_surface(), "command line": command_line_surface(), "json": json_surface(folder)}


@pytest.mark.filterwarnings("ignore::wearsim.InputWarning")
def test_nothing_public_is_lost_and_nothing_is_added_by_accident(tmp_path):
    pinned = json.loads(PINNED.read_text())
    for part, entries in surface(tmp_path).items():
        assert sorted(set(pinned[part]) - set(entries)) == [], f"lost from the {part}"
        assert sorted(set(entries) - set(pinned[part])) == [], f"new in the {part}: pin it, if that is meant"


@pytest.mark.parametrize("folder", sorted(STORED.iterdir()), ids=lambda folder: f"format {folder.name}")
def test_stored_studies_plans_and_policies_give_what_they_gave(folder):
    for policy, figures in json.loads((folder / "expected.json").read_text()).items():
        name = folder / policy if "." in policy else policy
        expected = wearsim.evaluate(folder, name).expected
        assert {metric: expected[metric] for metric in figures} == pytest.approx(figures, rel=1e-4)


if __name__ == "__main__":
    known = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    with tempfile.TemporaryDirectory() as scratch:
        merged = {
            part: sorted({*known.get(part, ()), *entries}) for part, entries in surface(Path(scratch)).items()
        }
    PINNED.write_text(json.dumps(merged, indent=0) + "\n")
