"""`crew_cost` and `holding_cost` add one constant to every figure that counts operating cost."""

import pytest

import wearsim
from tests.optimizers.small_studies import pumps

YEARLY = 50 * 7 + 3 * 11
FIXED = YEARLY * (1 + 1 / 1.1 + 1 / 1.1**2)


@pytest.fixture(scope="module")
def studies():
    """Without the prices, and with them."""
    study = pumps(3, 3, {"limits": {"preventive_cost": 70}})
    spares = f"operations.spares.{study.types[0].name}"
    free = {"discount_rate": 0.1, "operations.crews": 50, spares: {"stock": 3, "lead_hours": 1}}
    prices = {"operations.crew_cost": 7, f"{spares}.holding_cost": 11}
    return wearsim.load_study(study, free), wearsim.load_study(study, free | prices)


@pytest.mark.parametrize("method", ["ilp", "dp", "grasp", "ga", "vns"])
def test_in_every_methods_objective_and_bound(studies, method):
    free, priced = (wearsim.optimize(each, method=method, ignore_operations=True) for each in studies)
    assert priced.objective - free.objective == pytest.approx(FIXED)
    assert priced.bound - free.bound == pytest.approx(FIXED, rel=1e-3)


def test_in_a_limit(studies):
    least = wearsim.optimize(studies[0], ignore_operations=True).expected["total_cost"] + FIXED
    within, short = (
        wearsim.optimize(
            wearsim.load_study(studies[1], {"goal.limits.total_cost": each}), ignore_operations=True
        )
        for each in (least + 1, least - 1)
    )
    assert (within.status, short.status) == ("optimal", "infeasible")


@pytest.mark.parametrize("method", ["exact", "weighted-sum", "epsilon"])
def test_in_a_front(studies, method):
    fronts = (wearsim.pareto(each, ["preventive_cost", "total_cost"], method=method) for each in studies)
    free, priced = (
        [point["expected"]["total_cost"] for point in each.to_dict()["points"]] for each in fronts
    )
    assert len(free) > 1
    assert priced == pytest.approx([each + FIXED for each in free])


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_in_every_replication_and_its_event_log(studies, engine):
    free, priced = (wearsim.simulate(each, "none", replications=5, engine=engine) for each in studies)
    assert list(priced.samples()["total_cost"] - free.samples()["total_cost"]) == pytest.approx([FIXED] * 5)
    assert priced.events()["cost"].sum() - free.events()["cost"].sum() == pytest.approx(3 * YEARLY)


def test_in_the_mesa_model(studies):
    model = wearsim.model(studies[1], "none")
    model.step()
    assert model.datacollector.get_model_vars_dataframe()["operating_cost"].iloc[-1] == YEARLY


def test_a_price_without_a_number_of_crews_is_not_dropped_in_silence():
    with pytest.warns(wearsim.InputWarning, match="crew_cost"):
        wearsim.load_study(pumps(1, 1, {}), {"operations.crew_cost": 5})
