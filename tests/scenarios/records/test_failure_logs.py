"""Each kind of file against the plain table of lives that it stands for."""

import io
import re
import warnings
from datetime import date, timedelta

import pandas as pd
import pytest

import wearsim

PLAIN = "lower,upper,entry,count"


@pytest.fixture
def read(tmp_path):
    """The result's keys, and all its warnings but those on how few the failures are."""

    def read(text, assets=None, fit=wearsim.fit_weibull, **options):
        (tmp_path / "log.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        if assets:
            options["assets"] = tmp_path / "register.csv"
            options["assets"].write_text(assets.replace(" / ", "\n"), encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            told = fit(tmp_path / "log.csv", **options).to_dict()
        messages = (str(each.message) for each in caught)
        return told, "\n".join(each for each in messages if "`stress`" not in each and "--usage" not in each)

    return read


def figures(told):
    return [told[key] for key in ("scale", "shape", "log_likelihood", "failures")]


def plain(lives):
    """Of 'lower,upper[,entry[,count]]' for each life; a lone age is a failure, and 5+ is running."""
    rows = [
        f"{life[:-1]}," if life.endswith("+") else life if "," in life else f"{life},{life}"
        for life in lives.split()
    ]
    frame = pd.read_csv(io.StringIO("\n".join([PLAIN, *rows])))
    with warnings.catch_warnings(action="ignore"):
        return pytest.approx(figures(wearsim.fit_weibull(frame).to_dict()), rel=1e-6)


def day(number):
    return date(2020, 1, 13) + timedelta(number)


SOME, MIXED = "11 25 37 30+ 48+", "0,10 15 20,30 40+ 25+"
FOUND, COUNTED = "0,10,0,2 10,,0,8 0,20,0,5 20,,0,4 0,30,0,6 30,,0,1", "10,10,0,2 10,,0,3 20,20,0,4 30,,0,5"
FOLLOWED = "0,10,0,2 10,20,0,5 20,30,0,6 30,,0,7"
KINDS = {
    "words": (
        "lower,upper,type / 10,,left-censored / 15,15,Exact / 20,30,Interval censored / 40,40,Right / 25,,R",
        MIXED,
    ),
    "letters": ("from,to,censoring / ,10,L / 15,,F / 20,30,I / 40,,R / 25,,R", MIXED),
    "SurPyval's codes": ("xl,xr,c / 10,10,-1 / 15,15,0 / 20,30,2 / 40,40,1 / 25,25,1", MIXED),
    "R's codes": ("time,time2,status / 10,NA,2 / 15,NA,1 / 20,30,3 / 40,NA,0 / 25,NA,0", MIXED),
    "stars": ("Start,End / *,10 / 15,15 / 20,30 / 40,* / 25,*", MIXED),
    "last inspected": (
        "Last Inspected,State F or S,State End Time / 0,F,10 / 15,F,15 / 20,F,30 / 40,S,40 / ,S,25",
        MIXED,
    ),
    "left at one age": ("age,state / 10,Left / 15,Failed / 30,Failed / 40,Right", "0,10 15 30 40+"),
    "marks": ("Hours / <10 / 15 / 30 / 40+ / >25", "0,10 15 30 40+ 25+"),
    "two lists": ("Failures,Suspensions / 11,30 / 25,48 / 37,", SOME),
    "two lists in two units": ("Failure time (h),Right censored (min) / 11,1800 / 25,2880 / 37,-", SOME),
    "a unit's two ages": (
        "id,Age at failure,Current age / a,11,50 / b,25,50 / c,37,50 / d,,30 / e,,48",
        SOME,
    ),
    "modes": ("Distance,Failure Mode / 11,Mode1 / 25,Mode2 / 37,Mode1 / 30,Censored / 48,No failure", SOME),
    "a side is no flag": (
        "age,side,result / 11,Left,F / 25,Right,F / 37,Left,F / 30,Left,S / 48,Right,S",
        SOME,
    ),
    "ages among other numbers": (
        "Order,Downtime hours,RunHours,Result / 7,1,11,F / 9,4,25,F / 12,2,37,F / 15,0,30,S / 19,0,48,S",
        SOME,
    ),
    "inspected": ("Months in service,No. inspected,No. cracked / 10,10,2 / 20,9,5 / 30,7,6", FOUND),
    "a sample": ("age,n,failed / 10,10,2 / 20,9,5 / 30,7,6", FOUND),
    "found failed": ("age,found failed,survivors / 10,2,8 / 20,5,4 / 30,6,1", FOUND),
    "the same units inspected": ("age,inspected,failed / 20,18,5 / 10,20,2 / 30,13,6", FOLLOWED),
    "counts in intervals": ("start,end,failures,removed / 0,10,2,0 / 10,20,5,0 / 20,30,6,7", FOLLOWED),
    "failures and suspensions": ("time,failed,censored / 10,2,3 / 20,4, / 30,0,5", COUNTED),
    "at risk": ("time,n.risk,n.event / 10,14,2 / 20,9,4 / 30,5,0", COUNTED),
    "survivors so far": (
        "time,failures,survivors / 10,2,9 / 20,4,5 / 30,1,4",
        "10,10,0,2 20,20,0,4 30 30,,0,4",
    ),
    "failures alone": ("time,number of failures / 10,2 / 20,4 / 30,1", "10,10,0,2 20,20,0,4 30"),
    "counts at ages of their own": (
        "Failure time,Number failed,Suspension time,Number suspended / 10,2,30,5 / 20,4,10,3 / 25,0,,",
        COUNTED,
    ),
    "bounds by their headers": ("Hours L,Hours R / 0,10 / 15,15 / 20,30 / 40, / 25,", MIXED),
    "a flag by its header": ("id,age,Has survived / a,11,no / b,25,no / c,37,no / d,30,yes / e,48,yes", SOME),
    "a count beside a flag": ("time,failed,n / 10,1,2 / 10,0,3 / 20,1,4 / 30,0,5", COUNTED),
    "readings, newest first": (
        "serial,hours,failure / "
        + " / ".join(
            f"{unit},{last - back},{int(fails and not back)}"
            for back in range(5)
            for unit, last, fails in (("a", 11, 1), ("b", 25, 1), ("c", 26, 0), ("d", 12, 0))
        ),
        "11,11,7 25,25,21 26,,22 12,,8",
    ),
    "SAP's list": (
        '31.12.25 List 1 / ---------------- / |Text |Age|Status| / |--------------| / |"3 in|11 |F     | / '
        "|a|b  |25 |F     | / ---------------- / 31.12.25 List 2 / ---------------- / |Text |Age|Status| / "
        "|--------------| / |     |37 |F     | / |x, y |30 |S     | / |     |48 |S     | / ----------------",
        SOME,
    ),
}


def flagged(header, failed, running):
    """`SOME`, with these words for its flags."""
    return f"{header} / 11,{failed} / 25,{failed} / 37,{failed} / 30,{running} / 48,{running}"


KINDS |= {
    header: (flagged(header, *flags), SOME)
    for header, *flags in (
        ("Tiempo (h),Estado", "Fallado", "En servicio"),
        ("Laufzeit,Ausfall", "x", ""),
        ("Lebensdauer,Zensiert", 0, 1),
        ("Heures,Statut", "Panne", "Suspendu"),
        ("Horas,Modo de falha", "Desgaste", "Sem falha"),
        ("age,Uncensored", 1, 0),
        ("age,Failure free", 0, 1),
        ("age,In service", "no", "yes"),
        ("age,Failed", -1, 0),
        ("Heures,Panne", "O", "N"),
        ("age,Failure mode", "Suspension", "Censored"),
        ("age,Cause", "Lubrication", "Suspended"),
        ("Hours to outage,Status", "F", "S"),
        ("age,event,Frequency", "1,60", "0,50"),
        ("age,event,Limite superior", "1,90", "0,90"),
    )
} | {
    "letters beside ages": ("Hours / 11 / 25 F / 37 / 30 S / 48*", SOME),
    "ranges": ("Hours,Anzahl / 0-10,2 / 10 - 20,5 / 20-30,6 / >30,7", FOLLOWED),
    "a last interval without an end": ("From,To,Failures / 0,10,2 / 10,20,5 / 20,30,6 / 30,,7", FOLLOWED),
    "last passed": ("Last passed,Failed by,Qty / 0,10,2 / 10,20,5 / 20,30,6 / 30,,7", FOLLOWED),
    "Spanish bounds": (
        "Límite inferior,Límite superior,Cantidad / ,10,2 / 10,20,5 / 20,30,6 / 30,,7",
        FOLLOWED,
    ),
    "French sides": (
        "lower,upper,Censure / 10,10,gauche / 15,15,exact / 20,30,intervalle / 40,40,droite / 25,25,droite",
        MIXED,
    ),
    "Spanish counts": ("Horas,Fallas,Suspensiones / 10,2,3 / 20,4, / 30,0,5", COUNTED),
    "German inspections": ("Alter,Geprüft,Defekt / 10,10,2 / 20,9,5 / 30,7,6", FOUND),
    "a frequency that is no count": (flagged("age,event,Frequência (Hz)", "1,60", "0,50"), SOME),
    "a kind that is no id": (flagged("age,event,Pipe", "1,PVC", "0,Iron"), SOME),
    "readings of units under any header": (
        KINDS["readings, newest first"][0].replace("serial,hours", "laite,smart_9_raw"),
        KINDS["readings, newest first"][1],
    ),
    "SAP's list with tabs": (
        "31.12.2025\t\tList\t\t1 /  / " + flagged("Hours,Status", "F", "S").replace(",", "\t"),
        SOME,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_read_as_the_lives_that_it_stands_for(read, kind):
    told, warned = read(KINDS[kind][0])
    assert (figures(told), warned) == (plain(KINDS[kind][1]), "")


@pytest.mark.parametrize(
    ("text", "lives", "message"),
    [
        (
            "age,remark / 11,jam / 25,wear / 37,jam / 30,Suspended / 48,Suspended",
            SOME,
            "a failure: jam, wear",
        ),
        ("km;event / 11.000;1 / 25.500;1 / 30.250;0", "11000 25500 30250+", "'.' is taken to set thousands"),
        ("age,cause / 11,not working / 25,wear / 37,jam / 30, / 48,", SOME, "no failure: an empty cell"),
        ("age,event,n / 11,1,2 / 25,1, / 30,0,1", "11 11 25 30+", "row 3, column n: an empty count"),
        (
            "age,reason / 11,jam / 25,wear / 37,jam / 30,Scheduled swap / 48,Running",
            SOME,
            "failure: jam, wear",
        ),
        ("Order,Hours / 7,11 / 9,25 / 12,37", "11 25 37", "column Hours: this is taken as the unit's age"),
        ("Q,event / 11,1 / 25,1 / 37,1 / 30,0 / 48,0", SOME, "column Q: this is taken as the unit's age"),
        ("time,failures,survivors / 10,2,3 / 20,4,0 / 30,0,5", COUNTED, "head the column 'found failed'"),
        ("id,time,event / a,30,0 / a,11,1 / a,48,0 / b,25,1 / b,37,1", SOME, "if replacements, --renewals"),
        ("age,event,Montako / 10,1,2 / 10,0,3 / 20,1,1", "10 10+ 20", "give --count 'Montako'"),
        (flagged("Duration,event,Hours since new", "1,900", "0,700"), SOME, "and not Hours since new"),
        (flagged("age,event,Last inspection", "1,9", "0,9"), SOME, "give --lower 'Last inspection'"),
        ("Pipe ID,Age at break / P1,11 / P2,25 / P3,37", "11 25 37", "register of all with --assets"),
        ("lower,upper,laji / 15,15,a / 20,30,b / 40,40,c", "15 20,30 40", "If one does, of laji"),
        (
            "---------- / | |Age|Status| / |--------| / | |11|F| / | |25|F| / | |30|S| / |*|66| |",
            "11 25 30+",
            "'*' is left out as a total",
        ),
        ("start,age,event / 1,11,1 / 2,25,1 / 3,37,1 / 1,30,0 / 2,48,0", SOME, "give --entry 'start'"),
    ],
)
def test_a_guess_is_a_warning(read, text, lives, message):
    told, warned = read(text)
    assert figures(told) == plain(lives)
    assert message in warned


@pytest.mark.parametrize(
    "text",
    [
        "age,mode / 11,Jam / 25,Wear / 37,Jam / 30,Wear / 48,Suspended",
        "age,mode,failed / 11,Jam,1 / 25,Wear,1 / 37,Jam,1 / 30,Wear,1 / 48,,0",
    ],
)
def test_each_mode_is_fitted_with_the_others_as_suspensions(read, text):
    told, _ = read(text, by="mode")
    assert {name: figures(group) for name, group in told["groups"].items()} == {
        "Jam": plain("11 25+ 37 30+ 48+"),
        "Wear": plain("11+ 25 37+ 30 48+"),
    }
    assert told["groups_p_value"] is None


DAYS = {"unit": "days", "until": day(100)}
ORDERS = (
    f"WO,Equipment,Type,Status,Date / 1,007,CM,CLOSE,{day(50)} / 2,007,Preventive,CLOSE,{day(20)} / "
    f"3,B,CM,CLOSE,{day(70)} / 4,b,CM,CLOSE,{day(35)} / 5,007,CM,COMP,{day(95)}"
)
REGISTER = f"Plant,Code,Installed,Maker / N,7,{day(0)},x / N,B,{day(10)},y / N,C,{day(40)},x"


@pytest.mark.parametrize(
    ("options", "lives"),
    [
        ({"renewals": True}, "30 45 5+ 35 30+"),
        ({"renewals": True, "assets": REGISTER}, "20+ 30 45 5+ 25 35 30+ 60+"),
        ({"renewals": True, "assets": REGISTER, "since": day(30)}, "30,30,10 45 5+ 35 30+ 60+"),
        ({"repairable": True, "assets": REGISTER}, "100+ 90+ 60+ 50,50,50 95,95,95 25,25,25 60,60,60"),
        (
            {"repairable": True, "assets": f"id,Installed,Retired / 7,{day(0)}, / B,{day(10)},{day(80)}"},
            "100+ 70+ 50,50,50 95,95,95 25,25,25 60,60,60",
        ),
    ],
)
def test_work_orders_become_lives(read, options, lives):
    told, warned = read(ORDERS, **options, **DAYS)
    assert (figures(told), warned) == (plain(lives), "")
    assert told["columns"]["Type"] == "CM = failed; Preventive = no failure"


@pytest.mark.parametrize(
    ("header", "failure", "other", "message"),
    [
        ("Auftrag,Anlage,Auftragsart,Status,Datum", "Störung", "Wartung", "^$"),
        ("OT,Équipement,Nature,Statut,Date", "Curatif", "Préventif", "^$"),
        ("OS,Equipamento,Tipo,Situação,Data", "Corretiva emergencial", "Lubrificação", "^$"),
        ("Job,Asset,Type,Status,Date", "Planned corrective", "PPM", "^$"),
        ("Job,Asset,Planned,Status,Reported date", "N", "Y", "^$"),
        ("QMNUM,EQUNR,QMART,Status,AUSVN", "M2", "M1", "column QMART: as in SAP, only M2"),
    ],
)
def test_orders_are_told_apart_in_other_words(read, header, failure, other, message):
    body = ORDERS.partition(" / ")[2].replace("CM", failure).replace("Preventive", other)
    told, warned = read(f"{header} / {body}", REGISTER, renewals=True, **DAYS)
    assert figures(told) == plain("20+ 30 45 5+ 25 35 30+ 60+")
    assert re.search(message, warned)


@pytest.mark.parametrize("removed", ["Decommissioned", "Fecha de baja", "Ausbaudatum"])
@pytest.mark.parametrize("never", ["", "9999-12-31", "1900-01-01"])
def test_a_unit_that_was_removed_ran_no_longer(read, removed, never):
    rows = [(day(11), ""), (day(25), ""), (never, day(30)), (never, "")]
    log = " / ".join(f"{day(0)},{failed},{gone}" for failed, gone in rows)
    told, warned = read(f"Inbetriebnahme,Date de panne,{removed} / {log}", **DAYS)
    assert (figures(told), warned) == (plain("11 25 30+ 100+"), "")


@pytest.mark.parametrize(("failure", "other", "options"), [("CM", "PM", {}), ("Z1", "Z2", {"failed": "Z1"})])
def test_other_work_on_a_repaired_unit_does_not_end_its_record(read, failure, other, options):
    rows = [("a", other, 20), ("a", failure, 50), ("b", failure, 30), ("b", other, 60), ("a", failure, 90)]
    log = " / ".join(f"{unit},{kind},{day(0)},{day(age)}" for unit, kind, age in rows)
    told, _ = read(f"id,kind,installed,date / {log}", repairable=True, **options, **DAYS)
    assert figures(told) == plain("100+ 100+ 50,50,50 30,30,30 90,90,90")


def test_the_register_may_give_the_groups_and_says_how_it_was_read(read):
    told, _ = read(ORDERS, REGISTER, wearsim.fit_life, renewals=True, by="maker", models="weibull", **DAYS)
    assert figures(told["groups"]["x"]) == plain("20+ 30 45 5+ 60+")
    assert told["columns"]["Code (register)"] == "the unit"
    assert "Not used: WO, Status, Plant (register)." in told["notes"]


METERS = (
    "Truck,Odometer (km),Part,Why / a,30,clutch,broke / a,70,clutch,broke / "
    "a,50,brake,broke / b,45,clutch,due"
)
TRUCKS = "Fleet no,km per year,Odometer (km) / a,9,90 / b,8,60 / c,7,55"


def test_by_meter_every_asset_has_every_part(read):
    told, warned = read(METERS, TRUCKS, renewals=True, by="Part", failed="broke")
    assert (told["unit"], warned) == ("km", "")
    assert figures(told["groups"]["clutch"]) == plain("30 40 20+ 45+ 15+ 55+")
    assert figures(told["groups"]["brake"]) == plain("50 40+ 60+ 55+")


def test_first_failures_are_joined_by_the_assets_that_had_none(read):
    log = f"id,failure date / 7,{day(11)} / B,{day(80)}"
    told, warned = read(log, REGISTER + f" / N,D,{day(5)},x", **DAYS)
    assert (figures(told), warned) == (plain("11 70 60+ 95+"), "")


def test_two_numberings_are_not_taken_for_the_assets_names(read):
    log = f"Break,Pipe,Break date / 1,P3,{day(50)} / 2,P1,{day(80)}"
    register = f"OBJECTID,FACILITY,Installed / 1,P1,{day(0)} / 2,P2,{day(10)} / 3,P3,{day(20)}"
    assert figures(read(log, register, **DAYS)[0]) == plain("30 80 90+")


BREAKS = "id,installed,failure date / " + " / ".join(
    f"{n % 4},{day(-900 * (n % 4))},{day(10 * n)}" for n in range(1, 9)
)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BREAKS, {"repairable": True} | DAYS, "give the register of all with --assets"),
        (BREAKS, {"repairable": True} | DAYS, "before 2020-01-23.*--since"),
        (BREAKS.replace("installed", "Born"), {"repairable": True}, "Born: .* date of installation"),
        (METERS, {"renewals": True, "id": "Truck", "failed": "broke"}, "give --by 'Part'"),
        (METERS, {"renewals": True, "id": "Truck", "failed": "broke"}, "present reading .* --assets"),
        (METERS, {"renewals": True, "assets": TRUCKS.replace("90", "60")}, "have later rows .*: a"),
        (METERS, {"renewals": True, "assets": TRUCKS + " / c,1,2"}, "row 5.* list an asset again"),
        (f"{ORDERS} / 6,B,CM,CLOSE,{day(70)}", {"renewals": True} | DAYS, "row 7: .* left out as repeats"),
        (f"{ORDERS} / 6,B,CM,CAN,{day(75)}", {"renewals": True} | DAYS, "Status: cancelled orders"),
        (f"{ORDERS} / 6,Z,CM,COMP,{day(9)}", {"repairable": True, "assets": REGISTER}, "left out.*: Z"),
        (BREAKS.replace(str(day(0)), "1900-01-01"), DAYS, "row 5: .* counted from 1900"),
        (
            ORDERS.replace("CM", "Z1").replace("Preventive", "Z2").replace("Date", "Failure date"),
            {"renewals": True} | DAYS,
            "column Type: every order is read as a failure.* Z1, Z2.* --failed",
        ),
        (f"{ORDERS} / 6,B,CAL,COMP,{day(80)}", {"renewals": True}, "read as no failure: CAL"),
    ],
)
def test_what_a_log_may_lack_is_told(read, text, options, message):
    assert re.search(message, read(text, **options)[1])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "Notification,Text / 300001,leak / 300007,leak / 300020,seal",
            {},
            "no column of ages.*Notification",
        ),
        ("Auftragsnummer,Ausfalldauer (h) / 1037,4 / 1974,9 / 2511,2", {}, "no column of ages"),
        ("Q,Text / " + " / ".join(f"{40000 + 7 * n},leak" for n in range(9)), {}, "no column of ages"),
        (
            "age,inspected,failed / 10,5,2 / 20,5,7",
            {},
            "row 3, column inspected: there are fewer than failed",
        ),
        ("age,state / 10,Failed / 20,Interval", {}, "row 3, column state: .*--lower and --upper"),
        (ORDERS, {}, "give --assets or --renewals"),
        (ORDERS, {"renewals": True, "repairable": True}, "does not go with --repairable"),
        (ORDERS, {"renewals": True, "assets": "id / x / y"}, "register.csv: no column has any .* 007"),
        (
            METERS,
            {"renewals": True, "assets": TRUCKS.replace("(km)", "(miles)")},
            "in miles, and the records",
        ),
        (METERS, {"renewals": True, "assets": "id,Year / a,1999 / b,2004"}, "no present age or reading"),
    ],
)
def test_what_gives_no_sensible_number_is_refused(read, text, options, message):
    with pytest.raises(wearsim.InputError, match=message):
        read(text, **options)
