"""`init` drafts a study that runs, from registers and work orders as people keep them."""

import tomllib
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import wearsim
from tests.studies import reference
from wearsim.scenarios.examples import example_folder

pytestmark = pytest.mark.filterwarnings("ignore::wearsim.InputWarning")
TODAY = date.today()


@pytest.fixture
def draft(tmp_path):
    def make(register, failures=None, **options):
        for name, text in {"register.csv": register, "orders.csv": failures}.items():
            if text:
                (tmp_path / name).write_text(text, encoding="utf-8")
        orders = failures and tmp_path / "orders.csv"
        return wearsim.init(tmp_path / "register.csv", failures=orders, out=tmp_path / "plant", **options)

    return make


def ago(years):
    return TODAY - timedelta(days=round(365 * years))


def type_names(study):
    return [study.type_of(asset).name for asset in range(len(study.assets))]


def test_a_workbook_is_copied_as_it_is_and_read_as_its_engineer_read_it(tmp_path):
    folder = reference("studies/water-works")
    study = wearsim.init(folder / "Asset Register.xlsx", out=tmp_path).study
    typed = wearsim.load_study(folder, {"start_date": TODAY})
    assert (tmp_path / "Asset Register.xlsx").read_bytes() == (folder / "Asset Register.xlsx").read_bytes()
    assert (study.assets.ids, type_names(study), study.currency) == (typed.assets.ids, type_names(typed), "£")
    for key in ("age", "size", "failure_cost"):
        assert getattr(study.assets, key) == pytest.approx(getattr(typed.assets, key))


def test_a_portuguese_register_with_a_title_and_a_total(draft):
    study = draft(
        "Cadastro de ativos\n\n"
        "Nº;Código do Equipamento;Família;Idade (meses);Vida útil (anos);Valor de reposição;Size\n"
        "1;007;Bomba;18;12;R$ 1.200,00;DN 50\n2;008;BOMBA;120;14;R$ 9.800,50;DN 80\n"
        "3;009;Válvula;60;30;R$ 300,00;2\n"
        "Total;;;;;R$ 11.300,50;\n"
    ).study
    assert (study.assets.ids, type_names(study)) == (("007", "008", "009"), ["Bomba", "Bomba", "Válvula"])
    assert (list(study.assets.age), list(study.assets.size)) == ([1.5, 10, 5], [1200, 9800.5, 300])
    assert (list(study.assets.scale), study.currency, study.spec.assets) == (
        [13, 13, 30],
        "R$",
        "register.csv",
    )
    assert {kind.decide for kind in study.spec.types.values()} == {"by_age"}


@pytest.mark.parametrize(
    "register",
    [
        "Tag\nA\nB\n",
        "Asset No,Type,Age,Replacement cost,Failure cost\nA,pump,3,100,500\nB,pump,,100,\nC,fan,7,10,40\n",
        "Tag,Class,Odometer\n" + "".join(f"A{n},kind {n},{1000 * n}\n" for n in range(1, 8)),
    ],
)
def test_every_number_that_the_register_does_not_give_is_marked_and_the_study_runs(draft, register):
    drafted = draft(register)
    document = tomllib.loads(drafted.path.read_text("utf-8"))
    tables = {"defaults": document.get("defaults", {})} | {
        f"types.{k}": v for k, v in document["types"].items()
    }
    for owner, table in tables.items():
        for key in (key for key, value in table.items() if isinstance(value, int | float)):
            assert {f"{owner}.{key}", f"types.*.{key}"} & document["assumed"].keys(), (owner, key)
    assert any(path.endswith("replace.cost") for path in document["assumed"]) == ("cost" not in register)
    assert (drafted.study.assets.age > 0).all()
    assert wearsim.optimize(drafted.path).to_dict()["expected"]["lifecycle_cost"] > 0


def test_a_register_in_disorder_is_mended_and_each_mend_is_told(draft):
    with pytest.warns(wearsim.InputWarning) as warned:
        drafted = draft(
            "Tag,Type,Installed,Replacement value ($),Status,Notes\n"
            f"A,pump,{ago(4)},100,Active,\nA,pump,{ago(4)},100,Active,\nA,pump,{ago(8)},300,Active,twin\n"
            f"B,pump,TBC,n/a,Active,\n,,{ago(-1)},50,Active,\nC,pump,{ago(30)},900,Scrapped,\nD,pump,{ago(6)},0,,\n"
        )
    study = drafted.study
    assert study.assets.ids == ("A", "A (row 4)", "B", "row 6", "D")
    assert type_names(study) == ["pump", "pump", "pump", "other", "pump"]
    assert (list(study.assets.age), list(study.assets.size)) == ([4, 8, 6, 0, 6], [100, 300, 200, 50, 200])
    assert study.assets.labels["Notes"][1] == "twin"
    for told in (" ".join(str(each.message) for each in warned), study.spec.assumed["assets"]):
        assert all(
            word in told for word in ("Scrapped", "repeat another", "repeated id", "TBC", "n/a", "after")
        )


def test_ids_that_recur_at_each_site_and_types_from_descriptions(draft):
    rows = [
        f"{tag},{site},{text}" for site in "XYZ" for tag, text in (("P1", "Bomba 5 cv"), ("M1", "MOTOR WEG"))
    ]
    study = draft("\n".join(["Tag,Estação,Descrição", *rows])).study
    assert (study.assets.ids[:3], type_names(study)[:3]) == (
        ("X P1", "X M1", "Y P1"),
        ["Bomba", "MOTOR", "Bomba"],
    )


@pytest.mark.parametrize("sites", [3, 20])
def test_sites_share_a_set_up_that_is_marked_and_no_redundancy_is_guessed(draft, sites):
    names = ['=x"]', *(f"Site {n}" for n in range(1, sites))]
    rows = [(f"{n}{duty}", name, duty) for n, name in enumerate(names) for duty in ("Duty", "Standby")]
    frame = pd.DataFrame(
        [*rows, ("spare", "", ""), ("third", "SITE 1", "")], columns=["Tag", "Station", "Role"]
    )
    drafted = draft(frame.assign(**{"Type": "pump", "Age": 12, "Replacement cost": 5000}).to_csv(index=False))
    groups = drafted.study.groups
    assert list(groups.members) == list(groups.needed) == [2, 3, *[2] * (sites - 2)]
    assert set(groups.setup_cost) == {500}
    assert drafted.frames()["assumed"].set_index("path")["effect"]["groups.*.setup_cost"] > 0


@pytest.mark.parametrize("site", ["Works", "Bay {n}", "District {half}"])
def test_one_site_or_one_for_each_asset_or_districts_stay_labels(draft, site):
    rows = (f"A{n},fan,{site.format(n=n, half=n % 2)}" for n in range(80))
    study = draft("\n".join(["Tag,Type,Location", *rows])).study
    assert study.groups is None
    assert "Location" in study.assets.labels


def test_lives_in_km_take_the_meter_and_the_yearly_distance(draft):
    study = draft(
        "Vehicle,Model,Odometer (km),km per month,Design life (miles)\n"
        "T1,FH,240000,10000,500000\nT2,FH,60000,5000,500000\n"
    ).study
    assert study.types[0].unit == "miles"
    assert study.assets.age == pytest.approx([2, 1])
    assert study.assets.scale == pytest.approx([500_000 * 1.609344 / 120_000, 500_000 * 1.609344 / 60_000])


@pytest.mark.parametrize("blank", ["", "\n,,"])
def test_hostile_names_stay_text(draft, blank):
    names = ['x"]\nhorizon = 1\n[y', "a.b", "*", 'it\'s "new"', "=SUM(A1)", "[red]<b>", "# c \\"]
    frame = pd.DataFrame({"Tag": range(7), "Type": names, 'Replacement "cost"\n[x]': 5, "Age": range(20, 27)})
    drafted = draft(frame.to_csv(index=False) + ("8,a.b,,1\n" if blank else ""))
    assert type_names(drafted.study)[:7] == names
    assert drafted.study.horizon == 10
    assert all(
        row["effect"] for row in drafted.to_dict()["assumed"]["values"] if row["path"].endswith("scale")
    )


def test_a_name_that_no_path_can_hold_is_still_marked(draft):
    assumed = draft('Tag,Type,Age\nA,"it\'s 2"" wide",20\nB,fan,40\n').study.spec.assumed
    assert {"types.*.scale", "types.fan.scale"} <= assumed.keys()


@pytest.mark.parametrize(
    ("columns", "ages"),
    [
        ("Months in service\nA;18\nB;60", [1.5, 5]),
        (f"Age\nA;{TODAY.year - 3}\nB;{TODAY.year - 8}", [3.5, 8.5]),
        ("Hodômetro;Km/mês\nA;180.000;2.500\nB;90.000;", [6, 3]),
    ],
)
def test_ages_that_a_study_would_misread_or_refuse_come_out_right(draft, columns, ages):
    register = "\n".join(f"{line};Type" for line in f"Tag;{columns}".splitlines())
    assert draft(register).study.assets.age == pytest.approx(ages, abs=0.51)


def test_costs_of_nothing_are_taken_as_unknown(draft):
    study = draft("Tag,Type,Replacement value,Failure cost\nA,fan,0,0\nB,fan,0,600\n").study
    assert list(study.assets.failure_cost) == [600, 600]
    assert study.spec.types["fan"].actions[1].cost * study.assets.size[0] == 200


@pytest.mark.parametrize(
    "header",
    [
        "Nº de activo;Clase;Puesta en marcha;Valor de reemplazo;Coste de avería",
        "Inventarnummer;Anlagentyp;Baujahr;Wiederbeschaffungswert (€);Ausfallkosten (€)",
        "Repère;Famille;Année de pose;Prix à neuf;Coût de défaillance",
        "ASSETNUM;ASSETTYPE;INSTALLDATE;REPLACECOST;FAIL_COST",
        "EQUNR;EQART;INBDT;ANSWT;Breakdown cost",
    ],
)
def test_a_register_is_read_in_other_languages_and_under_a_databases_names(draft, header):
    study = draft(f"{header}\nA1;x;{ago(3)};100;700\nA2;y;{ago(5)};200;900").study
    assert (study.assets.ids, type_names(study)) == (("A1", "A2"), ["x", "y"])
    figures = [*study.assets.age, *study.assets.size, *study.assets.failure_cost]
    assert figures == pytest.approx([3, 5, 100, 200, 700, 900])


def test_money_that_goes_unread_while_a_price_is_assumed_is_named(draft):
    with pytest.warns(wearsim.InputWarning, match='--column "Hinta \\(€\\)=size"'):
        draft("Asset,Type,Age,Hinta (€)\nA1,x,3,100\nA2,y,5,200")


def test_work_orders_are_no_register_though_they_name_assets(draft):
    with pytest.raises(wearsim.InputError, match="go after --failures"):
        draft("Work Order,Asset No\n" + "\n".join(f"{n},A{n % 8}" for n in range(10)))


def test_orders_for_other_assets_are_refused(draft):
    with pytest.raises(wearsim.InputError, match="no column has any of the records' assets, such as Z"):
        draft("Tag,Age\nA,3\nB,4\n", "Tag,Date\nZ,2020-01-01\n")


def test_hundreds_of_types_give_a_short_list_of_assumptions(draft):
    rows = (f"A{n},kind {n % 300},{n % 37 or ''},{100 + n}" for n in range(900))
    study = draft("\n".join(["Tag,Type,Age,Replacement cost", *rows])).study
    assert len(study.types) == 300
    assert len(study.spec.assumed) <= 8


@pytest.mark.parametrize(
    ("table", "told"),
    [
        ("time,event\n3,1\n4,0\n", "no register is recognised in the columns time, event.*an id"),
        (
            "Work Order,Asset,Date\n" + "".join(f"W{n},A{n % 2},2020-01-1{n}\n" for n in range(6)),
            "--failures",
        ),
        ("Asset,Year,Grade\n" + "".join(f"B{n % 2},201{n},7\n" for n in range(6)), "no register"),
        ("Tag,Type\n", "no rows"),
        ("Tag,Qty\nA,1e12\n", "column Qty: this makes 1,000,000,000,000 assets"),
        ("Tag,Installed\nA,03/04/2020\n", "could be 3 April or 4 March"),
    ],
)
def test_what_is_no_register_or_cannot_be_settled_is_refused_and_nothing_is_written(
    draft, tmp_path, table, told
):
    with pytest.raises(wearsim.InputError, match=told):
        draft(table)
    assert not (tmp_path / "plant").exists()


def test_columns_can_be_named(draft):
    register = "Ding,Sorte,Type,Preis\nA,Pumpe,1,40\nB,Pumpe,2,50\n"
    with pytest.raises(wearsim.InputError, match="Did you mean 'Ding'"):
        draft(register, columns={"Dign": "id"})
    study = draft(register, columns=["Ding=id", "Sorte=type", "Preis=size"]).study
    assert (study.assets.ids, type_names(study), list(study.assets.size)) == (
        ("A", "B"),
        ["Pumpe"] * 2,
        [40, 50],
    )


def test_a_study_is_never_overwritten_and_the_register_may_lie_in_the_folder(tmp_path):
    (register := tmp_path / "list.csv").write_text("Tag,Type,Age\nA,pump,3\n")
    path = wearsim.init(register, out=tmp_path).path
    assert sorted(each.name for each in tmp_path.iterdir()) == ["list.csv", "study.toml"]
    path.write_text("mine")
    with pytest.raises(wearsim.InputError, match="a study is there already"):
        wearsim.init(register, out=tmp_path)
    assert path.read_text() == "mine"


def fleet_with_orders(scales, counts, shape=2.5, years_logged=8):
    """Power-law failures of assets up to 25 years old, of which only the last years are logged."""
    rng, register, orders = np.random.default_rng(0), ["Tag,Tipo,Data de instalação"], ["OS,Tag,Tipo,Data"]
    for kind, scale in scales.items():
        for n, age in enumerate(rng.uniform(1, 25, counts[kind])):
            register.append(f"{kind}{n},{kind},{ago(age)}")
            ages = scale * rng.exponential(size=99).cumsum() ** (1 / shape)
            logged = ages[(ages < age) & (ages > age - years_logged)]
            orders += [
                f"{len(orders)}{at},{kind}{n},Corretiva,{ago(age - each)}" for at, each in enumerate(logged)
            ]
            orders.append(f"{len(orders)},{kind}{n},Preventiva,{ago(0.5)}")
    return "\n".join(register), "\n".join(orders)


def test_work_orders_that_begin_late_give_each_types_life_and_sparse_types_are_pooled(draft):
    scales = {"bomba": 10, "motor": 18, "painel": 45, "medidor": 45}
    drafted = draft(
        *fleet_with_orders(scales, {"bomba": 300, "motor": 600, "painel": 20, "medidor": 20}), until=TODAY
    )
    types, lives = drafted.study.spec.types, drafted.frames()["lives"].set_index("type")
    for name in ("bomba", "motor"):  # a standard error is about 4%
        assert (types[name].scale, types[name].shape) == pytest.approx((scales[name], 2.5), rel=0.12)
    assert list(lives["fit"]) == ["its own", "its own", "pooled", "pooled"]
    assert types["painel"].scale == types["medidor"].scale > 30  # the fleet's is 14
    assert types["bomba"].after_failure == "minimal"
    assert "pooled" in drafted.study.spec.assumed["defaults.scale"]
    assert (
        "types.bomba.scale" in drafted.study.spec.uncertainty.set.keys() - drafted.study.spec.assumed.keys()
    )


def test_types_that_never_failed_are_given_a_life_that_makes_that_likely(draft):
    register, orders = fleet_with_orders({"bomba": 10, "cabo": 1e6}, {"bomba": 30, "cabo": 30})
    study = draft(register, orders, until=TODAY, since=ago(8)).study
    age, scale, shape = (getattr(study.assets, key)[30:] for key in ("age", "scale", "shape"))
    hazard = (age / scale) ** shape - (np.maximum(age - 8, 0) / scale) ** shape
    assert np.exp(-hazard.sum()) == pytest.approx(0.5, abs=0.01)


def test_a_fit_that_the_records_hardly_pin_down_is_marked(tmp_path):
    orders = reference("records/sap-export.csv")
    register = pd.read_csv(orders, sep=";")[["Equipment", "Start-up date"]].drop_duplicates()
    assumed = wearsim.init(register, failures=orders, out=tmp_path).study.spec.assumed
    assert "hardly pin" in assumed["types.asset.shape"]


def test_too_few_failures_leave_guesses_and_say_so(draft):
    with pytest.warns(wearsim.InputWarning, match="lives in the study are guesses"):
        drafted = draft(*fleet_with_orders({"bomba": 40}, {"bomba": 10}))
    assert "guess" in drafted.study.spec.assumed["types.bomba.scale"]


def test_the_lives_of_units_now_gone_are_joined_by_the_assets_that_lasted(draft):
    rng = np.random.default_rng(0)
    lives, ages = 20 * rng.weibull(3, 400), rng.uniform(1, 25, 400)
    register = ["Tag,Type,Age", *(f"A{n},fan,{ages[n]}" for n in np.flatnonzero(lives > ages))]
    gone = ["Type,Age at failure (years)", *(f"fan,{life}" for life in lives[lives <= ages])]
    kind = draft("\n".join(register), "\n".join(gone)).study.spec.types["fan"]
    both = wearsim.fit_weibull(pd.DataFrame({"time": np.minimum(lives, ages), "failed": lives <= ages}))
    assert (kind.scale, kind.shape, kind.decide) == (
        pytest.approx(both.scale, rel=1e-3),
        pytest.approx(both.shape, rel=1e-3),
        "by_age",
    )


@pytest.mark.parametrize("renewals", [False, True])
def test_orders_by_odometer_give_what_fit_weibull_gives(tmp_path, renewals):
    register, orders = (reference(f"records/truck-{name}.csv") for name in ("register", "orders"))
    study = wearsim.init(register, failures=orders, renewals=renewals, out=tmp_path).study
    fit = wearsim.fit_weibull(orders, assets=register, by="Model", renewals=renewals, repairable=not renewals)
    assert {name: (kind.scale, kind.unit) for name, kind in study.spec.types.items()} == {
        name: (pytest.approx(group.scale, rel=1e-3), "km") for name, group in fit.groups.items()
    }
    assert study.assets.age[0] == pytest.approx(320047 / 96864)


def test_advice_on_the_records_names_options_that_init_has(draft):
    with pytest.raises(wearsim.InputError, match='--column "HEADER=time"'):
        draft("Tag,Age\nA,3\nB,4\n", "Tag,Notes\nA,x\nA,y\n")


def test_the_command_says_what_it_read_and_how_to_go_on(cli):
    folder = example_folder("water-plant")
    done = cli("init", folder / "register.csv", "--failures", folder / "work-orders.csv", "--out", "plant")
    assert done.status == 0
    assert all(
        text in done.out for text in ("Corrective = failed", "pooled", "wearsim run plant --out results")
    )
