import itertools
import re
import tomllib
import warnings
from datetime import date, timedelta

import numpy as np
import pytest

from tests.chains import random_chain, sampled_log
from tests.studies import example, study_of
from wearsim.analysis.fitting.forward_backward import expected_counts
from wearsim.analysis.fitting.markov_model import ChainModel
from wearsim.api.advise import advise
from wearsim.api.arguments import load_log, load_study
from wearsim.api.fit_markov import fit_markov
from wearsim.api.simulate import simulate
from wearsim.scenarios.records.histories import FAILED, NOT_RECORDED, SURVIVED, Histories
from wearsim.scenarios.records.inspections import LogOptions, read_inspections
from wearsim.support.errors import InputError, InputWarning
from wearsim.support.writing import csv_bytes, write_file

pytestmark = pytest.mark.filterwarnings("ignore:.*hardly pin down")

PUMP = {
    "model": "markov",
    "states": ["good", "worn", "bad"],
    "readings": ["low", "middle", "high"],
    "initial": [0.7, 0.2, 0.1],
    "transition": [[0.85, 0.12, 0.03], [0, 0.8, 0.2], [0, 0, 1]],
    "observation": [[0.85, 0.1, 0.05], [0.15, 0.7, 0.15], [0.05, 0.1, 0.85]],
    "actions": [{"name": "none"}, {"name": "repair", "transition": [[0.9, 0.08, 0.02]] * 3}],
}


def pump_log(assets=150, periods=20, seed=0, **keys):
    chain = study_of(PUMP | keys).types[0].chain
    return sampled_log(chain, ["", "repair"], lambda _, draw: draw < 0.1, assets, periods, seed)


def errors_in_margins(fit, truth, key):
    margins = np.array(fit.margins[key])
    return abs(np.array(fit.spec[key]) - truth[key])[margins > 0] / margins[margins > 0]


@pytest.mark.parametrize("seed", range(6))
def test_the_likelihood_and_the_counts_are_those_of_listing_every_path(seed):
    chain, rng = random_chain(seed), np.random.default_rng(seed)
    chain.failure[:] = rng.uniform(0.1, 0.9, chain.failure.shape)
    chain.observation[:] = 0.1 + 0.8 * chain.observation
    reading, action = np.array([-1, 1, -1, 0]), rng.integers(2, size=4)
    outcome = np.array([SURVIVED, FAILED, NOT_RECORDED, FAILED])
    total, moved = 0.0, np.zeros((2, 3, 3, 3))
    for path in itertools.product(range(3), repeat=5):
        chance = chain.initial[path[0]]
        for step, (state, onward) in enumerate(itertools.pairwise(path)):
            move, risk = chain.transition[action[step], state, onward], chain.failure[action[step], state]
            ways = [(1 - risk) * move, risk * ((onward == 0) if chain.renews else move)]
            chance *= [*ways, sum(ways)][outcome[step]]
            chance *= chain.observation[action[step - 1], state, reading[step]] if reading[step] >= 0 else 1
        total += chance
        np.add.at(moved, (action, outcome, path[:-1], path[1:]), chance)
    histories = Histories(np.array([0, 4]), reading, action, outcome, reading)
    log_likelihood, counts = expected_counts(chain, histories, np.array([0]))
    assert log_likelihood == pytest.approx(np.log(total))
    assert counts.move == pytest.approx(moved / total)
    assert counts.initial == pytest.approx(moved[action[0], SURVIVED].sum(axis=1) / total)
    assert counts.sensor.sum() == pytest.approx(2)


def test_known_matrices_come_back_from_a_shuffled_log_with_gaps():
    rng = np.random.default_rng(0)
    rows = [row for row in pump_log(600) if row["action"] or row["period"] == 1 or rng.random() < 0.6]
    fit = fit_markov([rows[index] for index in rng.permutation(len(rows))], restarts=3)
    assert fit.spec["readings"] == PUMP["readings"]
    assert fit.transition == pytest.approx(np.array(PUMP["transition"]), abs=0.04)
    assert fit.observation == pytest.approx(np.array(PUMP["observation"]), abs=0.06)
    assert (np.tril(fit.transition, -1) == 0).all()
    assert np.array(fit.spec["actions"][1]["transition"])[:, 0] == pytest.approx(0.9, abs=0.1)


def test_the_margins_are_about_as_wide_as_the_errors():
    fits = [fit_markov(pump_log(seed=seed), readings=PUMP["readings"], restarts=1) for seed in range(25)]
    ratios = np.concatenate(
        [errors_in_margins(fit, PUMP, key) for fit in fits for key in ("transition", "observation")]
    )
    assert 0.9 <= (ratios <= 1).mean() <= 0.995
    assert 0.4 < np.sqrt((ratios**2).mean()) < 0.6  # 1 / 1.96, if they are right


@pytest.mark.parametrize("after", ["minimal", "renew"])
def test_failures_their_factor_and_what_follows_them_are_found(after):
    actions = [PUMP["actions"][0], PUMP["actions"][1] | {"factor": 0.3}]
    keys = {"probability": [0.01, 0.05, 0.3], "after_failure": after, "actions": actions}
    fit = fit_markov(pump_log(400, **keys), restarts=2)
    assert fit.spec["after_failure"] == after
    assert fit.spec["probability"] == pytest.approx(keys["probability"], abs=0.03)
    assert fit.spec["actions"][1]["factor"] == pytest.approx(0.3, abs=0.15)


def test_an_inspection_gets_readings_of_its_own_and_no_wear_of_its_own():
    kind = example("paid-inspection").types[0]
    rows = sampled_log(
        kind.chain, kind.action_names, lambda _, draw: np.where(draw < 0.05, 2, draw > 0.5), 250, 40, 0
    )
    fit = fit_markov(rows, states=3, inspections="inspect", after_failure="renew", restarts=3)
    inspect = next(action for action in fit.spec["actions"] if action["name"] == "inspect")
    assert set(inspect) == {"name", "observation"}
    assert np.array(inspect["observation"]) == pytest.approx(kind.chain.observation[1], abs=0.12)


@pytest.mark.filterwarnings("ignore:.*reads better")
def test_wear_heals_only_when_it_is_allowed_to():
    healing = [[0.85, 0.12, 0.03], [0.2, 0.6, 0.2], [0.05, 0.15, 0.8]]
    rows = pump_log(400, transition=healing)
    free, strict = (
        fit_markov(rows, reversible=each, readings="low,middle,high", restarts=3) for each in (True, False)
    )
    assert free.transition == pytest.approx(np.array(healing), abs=0.08)
    assert free.bic < strict.bic


def test_the_right_number_of_states_has_the_least_bic():
    rows = pump_log(300)
    assert np.argmin([fit_markov(rows, states=states, restarts=2).bic for states in (2, 3, 4)]) == 1


def test_dates_give_the_same_fit_as_period_numbers():
    rows = pump_log(40)
    dated = [
        {
            "Equipamento": row["asset"],
            "Data": f"{day:%d/%m/%Y}",
            "Grau": row["reading"],
            "Ação": row["action"],
        }
        for index, row in enumerate(rows)
        for day in [date(2020 + row["period"] // 4, 1 + 3 * (row["period"] % 4), 1) + timedelta(index % 40)]
    ]
    fit = fit_markov(dated, columns={"Grau": "reading"}, restarts=1)
    assert fit.to_dict()["period"] == "quarter"
    assert fit.transition == pytest.approx(fit_markov(rows, restarts=1).transition)


def test_a_short_log_gets_a_warning_and_a_long_one_none():
    with pytest.warns(InputWarning, match="hardly pin down the wear from"):
        fit_markov(pump_log(4, 8), restarts=2)
    with warnings.catch_warnings(action="error"):
        assert fit_markov(pump_log(600), restarts=1).to_dict()["warnings"] == []


def test_readings_that_say_nothing_of_wear_are_not_passed_off_as_a_fit():
    with pytest.warns(InputWarning, match="hardly pin down"):
        fit_markov(pump_log(300, observation=[[0.5, 0.3, 0.2]] * 3), restarts=2)


def test_the_command_prints_the_fit_and_saves_its_block(cli, tmp_path):
    rows = pump_log(40)
    write_file(tmp_path / "log.csv", csv_bytes([list(rows[0]), *(row.values() for row in rows)]))
    done = cli("fit", "markov", "log.csv", "--states", "new,old", "--restarts", 1, "--out", "fit", "--json")
    saved = tomllib.loads((tmp_path / "fit" / "types.toml").read_text(encoding="utf-8"))["types"]["unit"]
    assert (done.status, saved["states"]) == (0, ["new", "old"])
    assert np.array(saved["observation"]) == pytest.approx(np.array(done.json["observation"]), abs=2e-4)


def test_the_block_makes_a_study_that_calls_nothing_in_the_log_impossible():
    rows = pump_log(30, probability=[0, 0.05, 0.3])
    fit = fit_markov(rows, type="big pump", restarts=1)
    assets = [{"id": f"u{number}", "type": "big pump"} for number in range(30)]
    study = load_study(tomllib.loads(fit.toml) | {"horizon": 3, "assets": assets})
    assert study.types[0].chain.transition[0] == pytest.approx(fit.transition, abs=2e-4)
    assert len(advise(study, log=rows, start=21, policy="none").work_list) == 30


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("asset,period\na,1", {}, "no column 'reading'"),
        ("asset,reading\na,L", {}, "no column 'period' or one of dates"),
        ("asset,period,reading", {}, "no rows"),
        ("asset,period,reading\na,1,L\na,2,L", {}, "every reading is 'L'"),
        ("asset,period,reading\na,1,L\nb,2,M", {}, "no asset is read in two"),
        ("asset,period,reading\na,1,L\na,2e9,M", {}, "row 3, column period: '2e9' does not say when"),
        ("asset,period,reading\na,1,L\n,2,M\na,3,M", {}, "row 3, column asset: the cell is empty"),
        ("asset,period,reading\na,1,L\na,999999999,M", {}, "the limit is 30,000,000"),
        ("asset,year,month,reading\na,2020,1,L\na,2020,2,M", {}, "spread over the columns year, month"),
        ("asset,period,reading,failed\na,1,L,perhaps\na,2,M,", {}, "'perhaps' does not say whether"),
        ("asset,period,reading,action\na,1,L,oil\na,1,,paint\na,9,M,", {}, "both 'oil' and another action"),
        ("asset,type,period,reading\na,x,1,L\nb,y,2,M", {}, "Pick one with --type"),
        (
            "asset,period,reading\na,1,L\na,2,X",
            {"readings": "L,M"},
            "row 3, column reading: 'X' is not one of",
        ),
        ("asset,period,reading\na,1,L\na,2,M", {"inspections": "scan"}, "no such work as 'scan'"),
        ("asset,period,reading\n" + "\n".join(f"a,{n},{n / 7}" for n in range(40)), {}, "Group them"),
        ("", {"states": 1}, "--states"),
        ("", {"states": "a,a"}, "--states"),
        ("", {"restarts": 0}, "--restarts"),
        ("", {"period": "monthly"}, "Did you mean 'month'"),
        ("", {"columns": ["Grade=raeding"]}, "Did you mean 'reading'"),
    ],
)
def test_a_log_that_cannot_be_fitted_is_refused_with_the_cause(tmp_path, text, options, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        fit_markov(tmp_path / "log.csv", **options)


def test_known_matrices_come_back_from_the_simulators_event_log(tmp_path):
    truth = PUMP | {"probability": [0.01, 0.05, 0.3], "after_failure": "renew", "repair_hours": 5}
    assets = [{"id": "=pump", "type": "pump", "count": 60}, {"id": "cable", "type": "cable"}]
    types = {"pump": truth, "cable": {"model": "rate", "rate": 1}}
    rule = {  # repairs by the calendar let pumps be seen in their worst state
        "calendar": {"rule": "periodic", "action": "repair", "every": 12},
        "alarm": {"rule": "reading", "actions": {"high": "repair"}},
    }
    study = load_study({"horizon": 40, "assets": assets, "types": types, "policies": rule})
    simulation = simulate(study, "calendar", replications=4, log=range(4), engine="agents", workers=1)
    write_file(tmp_path / "events.csv", simulation._files()["events.csv"])

    fit = fit_markov(tmp_path / "events.csv", restarts=2)
    assert (fit.title, fit.to_dict()["assets"], fit.spec["after_failure"]) == (
        "Markov fit: pump",
        240,
        "renew",
    )
    for key in ("transition", "observation", "probability"):
        assert np.array(fit.spec[key]) == pytest.approx(np.array(truth[key]), abs=0.08)
        assert errors_in_margins(fit, truth, key).max() < 2

    with pytest.warns(InputWarning, match="only replication 0"):
        advice = advise(study, log=tmp_path / "events.csv", policy="alarm", period=30)
    pumps = [row for row in advice.work_list if row.type == "pump"]
    assert {(row.last_read_in, row.is_work == (row.last_reading == "high")) for row in pumps} == {(30, True)}


def test_a_dash_is_no_reading_unless_it_is_a_negative_test():
    rows = pump_log(30)
    dashed = [row | {"reading": "-"} if row["reading"] == "middle" else row for row in rows]
    assert fit_markov(dashed, restarts=1).spec["readings"] == ["low", "high"]
    signed = [row | {"reading": "+" if row["reading"] == "high" else "-"} for row in rows]
    assert fit_markov(signed, restarts=1).spec["readings"] == ["-", "+"]


def test_readings_given_worst_first_are_pointed_out():
    with pytest.warns(InputWarning, match="has the best first"):
        fit_markov(pump_log(), readings="high,middle,low", restarts=2)


def test_a_name_or_a_code_may_be_a_number():
    rows = [row | {"action": 2 if row["action"] else 1} for row in pump_log(30)]
    fit = fit_markov(rows, type=380, idle=1, inspections=None, restarts=1)
    actions = tomllib.loads(fit.toml)["types"]["380"]["actions"]
    assert [action["name"] for action in actions] == ["1", "2"]


def test_the_bic_charges_for_each_free_probability():
    fit = fit_markov(pump_log(30), restarts=1)
    free = 2 + 3 + 6 + 6  # initial, wear that only worsens, the repair, the readings
    assert fit.bic == pytest.approx(free * np.log(30 * 20) - 2 * fit.log_likelihood)


@pytest.mark.parametrize("renews", [False, True])
def test_the_expected_counts_give_the_slope_of_the_likelihood(renews):
    """Fisher's identity, on which both EM and the margins rest."""
    log, _ = load_log(pump_log(20, probability=[0.1, 0.2, 0.3]), ())
    model = ChainModel(read_inspections(log, LogOptions()), ("a", "b", "c"), reversible=False, renews=renews)
    rng, units = np.random.default_rng(0), np.arange(20)
    here, there = (model.normalised(rng.uniform(0.2, 1, len(model.row))) for _ in range(2))
    below, above = (model.expect(here + step * (there - here), units)[0] for step in (-1e-6, 1e-6))
    assert (model.expect(here, units)[1] / here) @ (there - here) == pytest.approx(
        (above - below) / 2e-6, rel=1e-5
    )
