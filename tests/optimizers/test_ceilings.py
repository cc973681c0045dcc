import wearsim
from tests.studies import study_of


def test_a_job_above_a_limit_is_allowed_where_income_makes_up_for_it():
    actions = [{"name": "idle"}, {"name": "run", "cost": 50, "no_failure_cost": -80}]
    kind = {"model": "risk", "probability": 0, "actions": actions}
    assert wearsim.optimize(study_of(kind, goal={"limits": {"total_cost": 10}})).objective == -30
