"""The compiled engine where assets share crews and spares: against its rivals, and how it scales."""

from collections.abc import Iterator
from functools import partial

from benchmarks import rivals
from benchmarks.engines import RACE_HEADER, Row, ours, race, tenfold
from benchmarks.timing import print_table
from wearsim.api.arguments import load_study
from wearsim.optimizers.solve import solve
from wearsim.scenarios.examples import example_folder
from wearsim.scenarios.study import Study


def plant(assets: int) -> Study:
    """The types of `crowded` at every age, with a crew for 100 assets and a spare for 50."""
    rows = [
        {"id": f"{kind}-{age}", "type": kind, "age": age, "count": assets // 20}
        for kind in ("pump", "blower")
        for age in range(10)
    ]
    stores = {kind: {"stock": assets // 100, "lead_hours": 200} for kind in ("pump", "blower")}
    settings = {"assets": rows, "operations.crews": assets // 100, "operations.spares": stores}
    return load_study(example_folder("crowded"), settings)


def races() -> Iterator[Row]:
    shop, crowded = (load_study(example_folder(name)) for name in ("repair-shop", "crowded"))
    yield race(
        "repair-shop: RePyability", (ours(shop, "compiled"), 2_000), (rivals.repyability(shop), 500), 2
    )
    for name, study, count in (("crowded", crowded, 300), ("2,000 assets, 20 crews", plant(2_000), 15)):
        plan = solve(study).policy
        compiled, agents = (ours(study, "compiled", plan), 50 * count), (ours(study, "agents", plan), count)
        yield race(f"{name}: the agent engine", compiled, agents, 50)


def scaling() -> Iterator[Row]:
    small, large = (
        partial(ours(study, "compiled", solve(study).policy), 200) for study in map(plant, (2_000, 20_000))
    )
    yield tenfold("assets and crews, from 2,000 and 20", small, large, most=15)


def main() -> None:
    print_table(
        "Crews and spares in the compiled engine, on one core", ["study: rival", *RACE_HEADER], races()
    )
    print_table("Scaling with crews", ["ratio", "measured", "target", "met"], scaling())


if __name__ == "__main__":
    main()
