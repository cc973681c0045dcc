import itertools
import re

import numpy as np
import pytest

from tests.chains import best_from, outcomes
from tests.studies import example, study_of
from wearsim.api.advise import advise
from wearsim.api.arguments import choose_policy, load_study
from wearsim.api.optimize import optimize
from wearsim.policies.closed_forms.expected import expect
from wearsim.policies.policy import planned
from wearsim.policies.policy_file import policy_json
from wearsim.scenarios.examples import example_folder
from wearsim.support.errors import InputError, InputWarning

MACHINES = 'assets=[{id="a",type="machine"},{id="b",type="machine"},{id="c",type="machine"}]'


@pytest.fixture(scope="module")
def gearbox():
    study = example("paid-inspection")
    return study, optimize(study).policy


def log_of(text):
    header, *rows = (line.split(",") for line in text.split())
    return [dict(zip(header, row, strict=True)) for row in rows]


def gearbox_costs(study):
    chain = study.types[0].chain
    return (chain.cost + chain.operating_cost + 4000 * chain.failure) * study.discount[:, None, None]


@pytest.mark.parametrize(
    ("history", "action", "cost"),
    [
        ("L,operate,L,operate,L,operate,L", "operate", 113.3908),
        ("L,operate,L,operate,L,operate,N", "maintain", 500),
        ("L,operate,L,operate,M,operate,L", "operate", 161.8634),
        ("N,operate,N,maintain,L,operate,L", "operate", 111.8705),
        ("M,operate,M,operate,N,maintain,L", "operate", 108.8235),
        ("L", "operate", 665.2439),
        ("M", "operate", 961.3018),
        ("N", "maintain", 1035.5542),
    ],
)
def test_the_tables_of_neves_come_out(history, action, cost):
    advice = advise(example("inspection"), history=history)
    assert (advice.period, advice.action) == (history.count(",") // 2 + 1, action)
    assert advice.cost_to_go == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_any_history_gets_the_best_action_from_there_on(gearbox, seed):
    """With failures, missed readings, and actions that the policy would not have taken."""
    (study, policy), rng = gearbox, np.random.default_rng(seed)
    kind, chain = study.types[0], study.types[0].chain
    mass, words = chain.initial * chain.first_observation[:, 1], ["noisy"]
    for _ in range(3):
        action, reading = rng.integers(3), rng.integers(3)
        failed = bool(action < 2 and rng.random() < 0.3)
        ahead = outcomes(chain, mass, action)[2 * failed : 2 * failed + 2]
        mass = [*ahead, sum(ahead)][reading]
        words += [kind.action_names[action] + "+failed" * failed, ["quiet", "noisy", "-"][reading]]
    belief, costs = mass / mass.sum(), gearbox_costs(study)[:3]
    (row,) = advise(study, history=words, policy=policy).work_list
    skipped = belief @ costs[0, 0] + sum(
        best_from(chain, costs[1:], each) for each in outcomes(chain, belief, 0)
    )
    assert list(row.belief.values()) == pytest.approx(belief)
    assert row.cost_to_go == pytest.approx(best_from(chain, costs, belief))
    assert row.cost_to_go + row.cost_of_skipping == pytest.approx(skipped)
    assert row.failures_if_left == pytest.approx(sum(outcomes(chain, belief, 0)[2:]).sum())


@pytest.mark.parametrize("policy", ["optimal", "on-alarm", "every-third", "always:maintain"])
def test_costs_to_go_average_to_the_policys_cost_in_money_even_under_a_limit(policy):
    study = example("inspection", "horizon=6", "discount_rate=0.1", "goal.limits.preventive_cost=100")
    policy, chain = (
        choose_policy(study, policy, 0, None, ignore_operations=False).policy,
        study.types[0].chain,
    )
    costs = [advise(study, history=reading, policy=policy).cost_to_go for reading in chain.readings]
    total = expect(study, policy).totals["total_cost"]
    assert chain.initial @ chain.first_observation @ costs == pytest.approx(total)


def test_advice_followed_through_every_history_keeps_the_limit():
    study = example("inspection", "horizon=3", "goal.limits.preventive_cost=60")
    policy, chain, spent = optimize(study).policy, study.types[0].chain, 0.0
    assert expect(study, optimize(example("inspection", "horizon=3")).policy).totals["preventive_cost"] > 60
    waiting = [
        ([name], chain.initial * seen) for name, seen in zip("LMN", chain.first_observation.T, strict=True)
    ]
    for words, mass in waiting:
        if mass.any():
            (row,) = advise(study, history=words, policy=policy).work_list
            spent += mass.sum() * row.work_cost
            onward = zip("LMN", outcomes(chain, mass, int(row.is_work)), strict=False)
            waiting += [([*words, row.action, name], ahead) for name, ahead in onward if len(words) < 5]
    assert 0 < spent <= 60


def test_a_saved_policy_is_followed(gearbox, tmp_path):
    study, policy = gearbox
    (tmp_path / "policy.json").write_text(policy_json(study, policy), encoding="utf-8")
    history = "noisy,operate,noisy,inspect,noisy"
    saved = advise(study, history=history, policy=tmp_path / "policy.json")
    assert saved.work_list == advise(study, history=history, policy=policy).work_list
    assert saved.action == "overhaul"


def test_a_belief_rule_acts_on_the_belief_and_has_no_cost_to_go():
    study = example("inspection", 'policies.wary={rule="belief",action="maintain",state="B",above=0.5}')
    answers = [advise(study, history=history, policy="wary") for history in ("L", "M,operate,M")]
    assert [(each.action, each.cost_to_go) for each in answers] == [("operate", None), ("maintain", None)]
    assert "not known" in answers[1]._repr_html_()


def test_a_log_gives_each_asset_what_its_own_history_would():
    study = example("inspection", MACHINES)
    log = log_of("asset,period,reading,action  c,3,N, a,1,N,maintain b,1,M, b,2,M, a,3,L, c,1,L, b,3,N,")
    advice = advise(study, log=log)
    histories = {"a": "N,maintain,-,operate,L", "b": "M,operate,M,operate,N", "c": "L,operate,,operate,N"}
    assert (advice.period, [row.asset for row in advice.work_list]) == (3, ["c", "b", "a"])
    assert advice.work_list[0].cost_of_skipping > advice.work_list[1].cost_of_skipping > 0
    for row in advice.work_list:
        (alone,) = advise(study, asset=row.asset, history=histories[row.asset]).work_list
        assert (row.action, row.belief, row.cost_to_go) == (
            alone.action,
            pytest.approx(alone.belief),
            pytest.approx(alone.cost_to_go),
        )
    assert advise(study, log=log, asset="a", period=1).action == "maintain"


@pytest.mark.parametrize(
    ("log", "settings", "options", "period"),
    [
        ("asset,date,reading a,2025-11-03,M a,2026-01-30,M", (), {}, 1),
        ("asset,date,reading a,2025-11-03,M a,2026-01-30,M", ("start_date=2025-12-01",), {}, 2),
        ("asset,date,reading a,2025-11-14,M a,2025-12-15,M", ("start_date=2025-12-15",), {}, 1),
        ("asset,month,reading a,Nov-2025,M a,Jan-2026,M", (), {}, 1),
        ("asset,period,reading a,40,M a,42,M", (), {"start": 42}, 1),
    ],
)
def test_rows_from_before_the_plan_inform_the_belief(log, settings, options, period):
    study = example("inspection", MACHINES, *settings)
    advice = advise(study, log=log_of(log), asset="a", **options)
    typed = advise(study, asset="a", history="M,operate,-,operate,M", period=period)
    assert (advice.period, advice.work_list) == (period, typed.work_list)


def test_a_log_that_does_not_record_failures_is_not_taken_to_have_none(gearbox):
    study, policy = gearbox
    chain, mass = study.types[0].chain, np.array([0.6 * 0.4, 0.3 * 0.5, 0.1 * 0.6])
    _, survived, _, failed = outcomes(chain, mass, 0)
    for log, expected in (
        ("asset,period,reading gearbox,1,noisy gearbox,2,noisy", survived + failed),
        ("asset,period,reading,failed gearbox,1,noisy, gearbox,2,noisy,", survived),
        ("asset,period,reading,failed gearbox,1,noisy,yes gearbox,2,noisy,", failed),
    ):
        belief = advise(study, log=log_of(log), policy=policy).belief
        assert list(belief.values()) == pytest.approx(expected / expected.sum())


@pytest.mark.parametrize("word", ["1", "1,0", "1E+00", "１", "2", "Sim", "TRUE"])
def test_a_failure_may_be_written_in_many_ways(gearbox, word):
    study, policy = gearbox
    log = [{"asset": "gearbox", "period": 1, "reading": "Noisy", "action": "none", "failed": word}]
    assert advise(study, log=log, period=2, policy=policy).belief == {"good": 1, "worn": 0, "cracked": 0}


def test_a_reading_after_the_periods_work_is_left_out_with_a_warning():
    log = "asset,date,reading,action a,2026-01-02,N,maintain a,2026-01-20,L, a,2026-02-02,M,"
    study = example("inspection", MACHINES)
    with pytest.warns(InputWarning, match="row 2: 1 of the readings"):
        advice = advise(study, log=log_of(log), asset="a")
    assert advice.belief == advise(study, asset="a", history="N,maintain,M").belief


def test_planned_assets_get_their_plans_action_and_what_is_left_of_its_cost():
    study = example("mixed-grid")
    advice = advise(study, policy=example_folder("mixed-grid") / "plan.csv", period=3)
    expected, plan = expect(study, advice.policy), advice.policy.plan
    for row in advice.work_list:
        asset = study.assets.position[row.asset]
        assert row.action == study.type_of(asset).action_names[plan[asset, 2]]
    rows = [row for row in advice.work_list if row.type != "recloser"]
    left = expected.by_type[:3, 2:, :3].sum(axis=(0, 2)) @ study.discount[:3]
    assert sum(row.cost_to_go for row in rows) == pytest.approx(left)

    top, skipping = next(row for row in rows if row.is_work), plan.copy()
    skipping[study.assets.position[top.asset], 2] = 0
    added = expect(study, planned("skipping", skipping)).totals["total_cost"] - expected.totals["total_cost"]
    assert top.cost_of_skipping == pytest.approx(added / study.discount[2])
    for first, second in itertools.pairwise(advice.work_list):
        assert (first.is_work, first.cost_of_skipping) >= (second.is_work, second.cost_of_skipping)


def test_an_action_decided_once_is_work_only_in_period_one():
    actions = [{"name": "none"}, {"name": "coat", "cost": 5, "ageing": 0.5}]
    study = study_of({"model": "weibull", "scale": 4, "shape": 2, "decide": "once", "actions": actions}, 3)
    rows = [advise(study, policy="always:coat", period=period).work_list[0] for period in (1, 2)]
    assert [(row.action, row.is_work, row.work_cost) for row in rows] == [
        ("coat", True, 5),
        ("coat", False, 0),
    ]


def test_the_age_rule_acts_when_the_age_comes():
    actions = [{"name": "none"}, {"name": "replace", "restore": 1}]
    rule = {"old": {"rule": "age", "action": "replace", "age": 3}}
    study = study_of(
        {"model": "weibull", "scale": 4, "shape": 2, "age": 2, "actions": actions}, 3, policies=rule
    )
    assert [advise(study, policy="old", period=each).action for each in (1, 2, 3)] == [
        "none",
        "replace",
        "none",
    ]


SHARP = "types.machine.observation=[[1,0,0],[0,1,0],[0,0,1]]"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"history": "M,operate,L,operate,N"},
            "period 2: the reading 'L' is impossible here: the model allows only M, N",
        ),
        ({"history": "L,operate+failed,L"}, "period 1: a failure under 'operate' is impossible"),
        ({"log": log_of("asset,period,reading a,1,N b,1,L a,3,M")}, "row 3, asset 'a': the reading 'M'"),
        (
            {"history": "L,opreate,L"},
            "item 2: 'opreate' is not an action of the type 'machine'. Did you mean 'operate'",
        ),
        ({"history": "L,L,L"}, "readings and actions in turn"),
        ({"history": "L,operate,failed,L"}, "a failure as ACTION+failed"),
        ({"history": "L" + ",operate,L" * 4}, "reaches period 5, and the horizon is 4"),
        ({"history": "L", "asset": None}, "Give --asset, one of: a, b, c"),
        ({"history": "L", "asset": "aa"}, "Did you mean 'a'"),
        ({"history": "L", "log": "log.csv"}, "Give one of the two"),
        ({"period": 5}, "from 1 to 4"),
        ({"start": 3}, "--start"),
        (
            {"log": log_of("asset,period,reading z,1,L")},
            "row 1, column asset: 'z' is not an asset of the study",
        ),
        ({"log": log_of("asset,period,reading a,1,X")}, "column reading: 'X' is not a reading of the type"),
        ({"log": log_of("asset,period,reading a,36,L")}, "give --start 36"),
    ],
)
def test_what_cannot_be_advised_on_is_refused_with_the_cause(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        advise(load_study(example("inspection", MACHINES, SHARP)), **{"asset": "a"} | options)


def test_the_command_prints_the_agreed_keys(cli):
    done = cli("advise", example_folder("inspection"), "--history", "N", "--policy", "on-alarm", "--json")
    answer = done.json
    assert (done.status, answer["period"], answer["action"]) == (0, 1, "maintain")
    assert answer["belief"] == pytest.approx({"A": 0, "B": 0.3, "C": 0.7})
    assert answer["cost_to_go"] == answer["work_list"][0]["cost_to_go"] > 1035.5542


@pytest.mark.parametrize(
    ("history", "message"),
    [(5, "'5' is not a reading"), ("x" * 200_000, "has no end")],
    ids=["number", "long"],
)
def test_what_is_no_history_is_refused(history, message):
    with pytest.raises(InputError, match=message):
        advise(example("inspection"), history=history, policy="none")


@pytest.mark.parametrize("policy", ["none", "always:replace"])
def test_the_oldest_comes_first_with_the_failures_that_it_would_have_if_left(policy):
    actions = [{"name": "none"}, {"name": "replace", "restore": 1}]
    kind = {"model": "weibull", "scale": 4, "shape": 2, "actions": actions}
    assets = [{"id": f"aged {age}", "type": "pump", "age": age} for age in (1, 5, 3)]
    rows = advise({"horizon": 1, "types": {"pump": kind}, "assets": assets}, policy=policy).work_list
    assert [row.asset for row in rows] == ["aged 5", "aged 3", "aged 1"]
    assert [row.failures_if_left for row in rows] == pytest.approx([(2 * age + 1) / 16 for age in (5, 3, 1)])
