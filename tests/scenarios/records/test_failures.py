"""Failure records in the forms that people keep them, and the block that goes into a study."""

import math
import tomllib
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.stats import CensoredData, chi2, lognorm, weibull_min

from tests.studies import reference
from wearsim.api.arguments import load_study
from wearsim.api.fit_weibull import fit_weibull
from wearsim.support.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::wearsim.InputWarning", "ignore:.*as nothing gives their unit")

AGES = [410, 530, 655, 720, 790, 845, 905, 980, 1040, 1130, 1260, 1400, 300, 900, 1500]
FAILED = [True] * 12 + [False] * 3
CLOSE = date(2025, 6, 30)
SHAPE, _, SCALE = weibull_min.fit(CensoredData(AGES[:12], right=AGES[12:]), floc=0)


def table(header, row):
    return "\n".join([header, *(row(age, failed) for age, failed in zip(AGES, FAILED, strict=True))])


def flagged(header, yes, no):
    return table(header, lambda age, failed: f"{age},{yes if failed else no}")


def dated(header, failure, running):
    def row(age, failed):
        end = CLOSE - timedelta(40 * failed)
        return (failure if failed else running).format(start=end - timedelta(age), end=end)

    return table(header, row)


@pytest.fixture
def fit(tmp_path):
    def fit(text, **options):
        (tmp_path / "pump.csv").write_text(text, encoding="utf-8")
        return fit_weibull(tmp_path / "pump.csv", **options)

    return fit


DAYS = {"until": CLOSE, "unit": "days"}
FORMS = {
    "event": (flagged("time,event", 1, 0), {}),
    "censored": (flagged("Age,Censored", "0.0", "1.0"), {}),
    "words under any header": (flagged("ttf,kind", "Failed", "Susp."), {}),
    "words against the header": (flagged("life,censored", "F", "S"), {}),
    "sim and não": (flagged("Tempo (h),Falhou?", "S", "N"), {}),
    "true and false": (flagged("time,failed", "T", "F"), {}),
    "only failures marked": (flagged("time,failure", "x", ""), {}),
    "the only column of numbers": (flagged("Betriebsdauer,status", "F", "C"), {}),
    "own words": (flagged("time,status", "leak", "moved"), {"failed": "LEAK"}),
    "own headers": (flagged("time,Z", 0, 1).replace("time", "W"), {"time": "w", "censored": "Z"}),
    "start and stop": (table("start,stop,event", lambda age, failed: f"0,{age},{failed}"), {}),
    "bounds": (table("left,right", lambda age, failed: f"{age},{age if failed else 'Inf'}"), {}),
    "dates": (dated("Installed,Failure date", "{start},{end}", "{start},"), DAYS),
    "dates under failed": (
        dated("installed;failed", "{start:%d/%m/%Y};{end:%d/%m/%Y}", "{start:%d/%m/%Y};-"),
        DAYS,
    ),
    "dates and a flag": (
        dated("start,end,status", "{start},{end},failed", "{start},{end},ok"),
        {"unit": "d"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_same_records_gives_scipys_fit(fit, form):
    result = fit(FORMS[form][0], **FORMS[form][1])
    assert [result.scale, result.shape] == pytest.approx([SCALE, SHAPE], rel=1e-4)


def test_a_data_frame_is_taken_too():
    end = pd.Timestamp(CLOSE)
    frame = pd.DataFrame(
        {"installed": end - pd.to_timedelta(AGES, "D"), "failed_on": [end] * 12 + [None] * 3}
    )
    assert fit_weibull(frame, until="2025-06-30").scale == pytest.approx(SCALE / 365, rel=1e-4)


def test_a_bare_column_of_ages_is_all_failures(fit):
    assert fit("\n".join(map(str, AGES))).to_dict()["failures"] == 15


def test_records_that_begin_late_are_left_truncated(fit):
    since = CLOSE - timedelta(200)
    by_age = table("age,event,entry", lambda age, failed: f"{age},{failed},{age - 200 + 40 * failed}")
    late = fit(FORMS["dates"][0], since=since, shape=3, **DAYS)
    assert late.scale == pytest.approx(fit(by_age, shape=3).scale)
    assert late.scale < 0.9 * fit(FORMS["dates"][0], shape=3, **DAYS).scale


def test_it_says_how_it_read_the_columns(fit):
    told = fit(table("Hours,Kind,Qty,Site", lambda age, failed: f"{age},{'SF'[failed]},2,a")).to_dict()
    assert told["columns"]["Kind"] == "F = failed; S = still running"
    assert (told["unit"], told["failures"], told["running"], told["notes"]) == (
        "hour",
        24,
        6,
        ["Not used: Site."],
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,event\n3,1\n5,1\n90,0", {}, "hardly pin the fit down"),
        (flagged("time,event", 1, 0), {}, "ages of up to 1,500 are taken to be in years"),
        (flagged("time,cens", 0, 1), {}, "1 is read as still running"),
        (flagged("time,state", 1, 0), {}, "every row is read as a failure"),
        (
            dated("installed,failure date,status", "{start},{end},F", "{start},{end},ok"),
            {},
            "have a date of failure",
        ),
        (FORMS["dates"][0], {}, "until the last date in the records"),
        (table("id,time,event", lambda age, failed: f"{age % 2},{age},{failed}"), {}, "give --repairable"),
        (table("time,event,cuont", lambda age, failed: f"{age},{failed},2"), {}, "give --count"),
    ],
)
def test_doubts_are_warnings(fit, text, options, message):
    with pytest.warns(InputWarning) as caught:
        fit(text, **options)
    assert any(message in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,event\n3,1\n0,1", {}, "row 3, column time: a failure at age 0"),
        ("time,event\n3,1\n-1,0", {}, "row 3, column time: the age is negative"),
        ("time,event\n3,1\n,0", {}, "row 3, column time: the cell is empty"),
        ("time,event\n3,1\n4,0\n5,", {}, "row 4, column event: the cell is empty"),
        ("time,status\n3,1\n4,2", {}, "'2' is not known.*--failed"),
        ("time,entry\n3,1\n4,5", {}, "row 3, column entry"),
        ("time,count\n3,1\n4,1.5", {}, "row 3, column count"),
        ("lower,upper\n1,2\n4,3", {}, "row 3, column upper"),
        ("installed,failure date\n2020-01-01,2019-01-01", {}, "before the installation"),
        ("installed,failure date\n01/02/2020,03/04/2021", {}, "1 February or 2 January"),
        ("installed,failure date\n2020-01-01,2024-01-01", {"until": "2023-01-01"}, "after the records close"),
        ("a,b\n1,2\n3,4", {}, "no column of ages.*--time"),
        ("3,1\n4,0", {}, "there is no header"),
        ("start,end\n1,2\n3,4", {}, "--lower and --upper, or --entry and --time"),
        ("time,event\n", {}, "there are no records"),
        ("id,time,event\na,9,1\na,4,0", {"repairable": True}, "not times between failures"),
        ("time,maker\n1,a", {"by": "makr"}, "--by.*Did you mean 'maker'"),
        ("time,event\n1,1", {"entry": "since"}, "--entry: there is no column 'since'"),
        ("time,event\n1,1", {"failed": "F"}, "--failed: no row has 'F'"),
        (
            "time",
            {"shape": math.nan, "usage": 0, "period": "years", "unit": "kg"},
            "(?s)shape.*usage.*period.*unit",
        ),
        ("time", {"until": "03/04/2020"}, "--until: .* not a clear date"),
    ],
)
def test_faulty_records_are_refused_with_the_place(fit, text, options, message):
    with pytest.raises(InputError, match=message):
        fit(text, **options)


def test_groups_are_fitted_apart_and_compared(fit):
    rows = [
        f"{k * age},{failed},{name}"
        for k, name in ((1, "Old"), (3, "new"))
        for age, failed in zip(AGES, FAILED, strict=True)
    ]
    text = "\n".join(["time,event,status", *rows]).replace("Old", "OLD ", 1)
    result = fit(text, by="Status")
    assert {name: group.scale for name, group in result.groups.items()} == pytest.approx(
        {"OLD": SCALE, "new": 3 * SCALE}, rel=1e-4
    )
    assert result.to_dict()["groups_p_value"] < 1e-4
    with pytest.warns(InputWarning, match="group spare: not fitted: there is no failure"):
        assert list(tomllib.loads(fit(f"{text}\n5,0,spare", by="status").toml)["types"]) == ["OLD", "new"]


def test_repeated_failures_by_date_recover_the_process_that_made_them(fit):
    rng, rows = np.random.default_rng(0), ["tag,installed,failure date"]
    for unit in range(150):
        watched = int(rng.integers(500, 3000))
        start, ages = CLOSE - timedelta(watched), 900 * np.cumsum(rng.exponential(size=40)) ** (1 / 1.8)
        rows += [f"{unit},{start},{start + timedelta(math.ceil(age))}" for age in ages[ages < watched]] or [
            f"{unit},{start},"
        ]
    with pytest.warns(InputWarning, match="4 in all. repeat a unit and an age, and each is a failure"):
        result = fit("\n".join(rows), repairable=True, **DAYS)
    assert result.ci["scale"][0] < 900 < result.ci["scale"][1] < 1100
    assert result.ci["shape"][0] < 1.8 < result.ci["shape"][1] < 2.1
    assert 'after_failure = "minimal"' in result.toml


@pytest.mark.parametrize(
    ("header", "options", "per_period"),
    [
        ("days", {}, 365),
        ("time", {"unit": "h", "period": "week"}, 168),
        ("km", {"usage": 250}, 250),
        ("time", {}, 1),
    ],
)
def test_the_block_loads_in_the_periods_of_the_study(fit, header, options, per_period):
    result = fit(flagged(f"{header},event", 1, 0), name="Bomba 2.5", **options)
    study = load_study(
        {"horizon": 1, "assets": [{"id": "a", "type": "Bomba 2.5"}]} | tomllib.loads(result.toml)
    )
    assert study.assets.scale[0] == pytest.approx(SCALE / per_period, rel=1e-4)
    laws, (correlation,) = study.spec.uncertainty.set, study.spec.uncertainty.correlations
    for path, name, divisor in zip(correlation.between, result.ci, (per_period, 1), strict=True):
        sigma = math.sqrt(math.log1p((laws[path].sd / laws[path].mean) ** 2))
        law = lognorm(sigma, scale=laws[path].mean * math.exp(-(sigma**2) / 2))
        assert np.multiply(law.interval(0.95), divisor) == pytest.approx(result.ci[name], rel=1e-4)


def test_late_entry_moves_the_transformers_shape():
    path = reference("lifetimes/power_transformer.csv")
    ignored = fit_weibull(pd.read_csv(path).drop(columns="entry"))
    assert [fit_weibull(path).shape, ignored.shape] == pytest.approx([3.47, 4.12], abs=0.005)


def test_the_plot_of_a_true_weibull_sample_follows_its_line():
    ages = 10 * np.random.default_rng(0).weibull(2, 3000)
    points = fit_weibull(pd.DataFrame({"age": ages})).plot("probability-plot").axes[0].lines[1]
    age, hazard = points.get_data()
    middle = (hazard > 0.1) & (hazard < 2)
    assert hazard[middle] == pytest.approx((age[middle] / 10) ** 2, rel=0.15)


def test_the_command_prints_the_block_and_saves_a_report(cli, tmp_path):
    (tmp_path / "pump.csv").write_text(flagged("days,event", 1, 0))
    done = cli("fit", "weibull", "pump.csv", "--out", "fit")
    assert (done.status, done.err) == (0, "")
    assert (tmp_path / "fit" / "types.toml").read_text().strip() in done.out
    assert (tmp_path / "fit" / "figures" / "probability-plot.png").exists()


def test_since_after_until_is_blamed_on_the_options_and_not_on_every_row(fit):
    text = dated("installed,failure date", "{start},{end}", "{start},")
    with pytest.raises(InputError, match=r"^--since: 2026-01-01 is after --until, 2025-06-30"):
        fit(text, since="2026-01-01", until=CLOSE)


def test_a_name_or_a_code_may_be_a_number(fit):
    result = fit(flagged("time,event", 7, 8), name=380, failed=np.int64(7))
    assert tomllib.loads(result.toml)["types"]["380"]["scale"] == pytest.approx(SCALE, rel=1e-4)


@pytest.mark.parametrize(("shape", "freedom"), [(None, 2), (3, 1)])
def test_the_groups_p_value_is_that_of_the_likelihood_ratio(fit, shape, freedom):
    def best(ages):
        return weibull_min.logpdf(
            ages, *weibull_min.fit(ages, floc=0, **{"fc": shape} if shape else {})
        ).sum()

    groups = {"a": AGES, "b": [1.3 * age for age in AGES]}
    rows = [f"{age},{name}" for name, ages in groups.items() for age in ages]
    ratio = 2 * (sum(map(best, groups.values())) - best(groups["a"] + groups["b"]))
    result = fit("\n".join(["time,maker", *rows]), by="maker", shape=shape)
    assert result.to_dict()["groups_p_value"] == pytest.approx(chi2.sf(ratio, freedom), rel=1e-4)
