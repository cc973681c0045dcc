"""Units in headers and beside numbers. A conversion gives a unit's factor, or None if it does not fit."""

import re
from collections.abc import Callable

from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.scenarios.tables.names import fold, words_in

Conversion = Callable[[str], float | None]

TIME_HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0} | PERIOD_HOURS
_TIME_WORDS = {
    "second": "s sec secs second seconds segundos",
    "minute": "min mins minute minutes minuto minutos minuten",
    "hour": "h hr hrs hour hours hora horas heures ore std stunden",
    "day": "d day days dia dias jour jours tage tagen",
    "week": "wk wks week weeks semana semanas semaines wochen",
    "month": "mo mos mth mths month months mes meses mois monate monaten",
    "quarter": "quarter quarters trimestre trimestres",
    "year": "a y yr yrs year years ano anos an ans annee annees anni jahr jahre jahren",
}
_TIME_UNITS = {word: unit for unit, words in _TIME_WORDS.items() for word in words.split()}
_CURRENCY = re.compile(
    r"(20\d\d )?((r|us|c|a|au|nz)?\$|[€£¥₹]|reais|euros?|kr|dollars?|pesos?|brl|usd|eur|gbp|chf|cad|aud|nzd"
    r"|mxn|ars|clp|cop|inr|jpy|cny|zar|sek|nok|dkk|pln|czk)( 20\d\d)?"  # perhaps at a year's prices
)
_POINT_FOR_THOUSANDS = re.compile(r"r\$|€|brl|reais|eur|kr|ars|clp|cop|dkk")
_KILOWATTS = {"w": 1e-3, "kw": 1.0, "kva": 1.0, "mw": 1e3, "mva": 1e3}
_METRES = {"m": 1.0, "ft": 0.3048}
_METRES |= dict.fromkeys(
    ("km", "kms", "kilometers", "kilometres", "kilometer", "kilometros", "quilometros"), 1000.0
)
_METRES |= dict.fromkeys(("mi", "mile", "miles", "milhas", "millas"), 1609.344)
_CYCLES = {"cycles", "ciclos", "zyklen"}
_MEASURES = {*_METRES, *_CYCLES}
_PER = re.compile(r"\s*(?:/|\b(?:per|por|pro|par)\b)\s*")
_RUNNING = re.compile(r"^(?:running|run|operating|engine|flight) ")
_COUNTS = {"pcs", "un", "units", "n", "no", "#", "-"}


def time_unit(unit: str) -> str | None:
    """The name in `TIME_HOURS` of a unit of time, however it is spelt."""
    return _TIME_UNITS.get(fold(unit).rstrip("."))


def is_currency(unit: str) -> bool:
    return bool(_CURRENCY.fullmatch(fold(unit)))


def thousands_mark(currency: str) -> str:
    """What usually sets the thousands of a currency apart."""
    return "." if _POINT_FOR_THOUSANDS.match(fold(currency)) else ","


def is_measure(unit: str) -> bool:
    return fold(unit) in _MEASURES


def names_measure(unit: str) -> bool:
    """Whether a distance or cycles are in it, as in '1000 km' or 'km/year'."""
    return any(map(is_measure, words_in(unit)))


def names_use(unit: str) -> bool:
    """Whether it is a time or a measure, perhaps for each span of time."""
    return names_measure(unit) or bool(time_unit(_PER.split(fold(unit))[0]))


def is_unit(text: str) -> bool:
    return as_written(text) is not None or kilowatts(text) is not None


def as_written(unit: str) -> float | None:
    """For a column that is in the user's own unit, such as money or length. 'k$' is not accepted."""
    if unit == "%":
        return 0.01
    known = is_currency(unit) or time_unit(unit) or is_measure(unit) or fold(unit).rstrip(".") in _COUNTS
    return 1.0 if known else None


def kilowatts(unit: str) -> float | None:
    return _KILOWATTS.get(fold(unit))


def duration(hours: float) -> Conversion:
    """To units of so many hours."""

    def factor(unit: str) -> float | None:
        if name := time_unit(unit):
            return TIME_HOURS[name] / hours
        return 1.0 if fold(unit) in ("period", "periods", "-") else None

    return factor


def use(own: str, per_hours: float | None = None) -> Conversion:
    """To a type's own unit of use. With `per_hours`, to so many of them in that time: from 'km/year', say."""

    def factor(unit: str) -> float | None:
        amount, *span = _PER.split(_RUNNING.sub("", fold(unit)), maxsplit=1)
        ours, length = _RUNNING.sub("", fold(own)), 1.0
        if span:
            if not (per_hours and (periods := duration(per_hours)(span[0]))):
                return None
            amount, length = ours if amount in ("", "1") else amount, periods
        if amount in _METRES and ours in _METRES:
            return _METRES[amount] / _METRES[ours] / length
        names = {
            time_unit(name) or ("cycle" if name in _CYCLES else name.rstrip("s")) for name in (amount, ours)
        }
        return 1 / length if len(names) == 1 else None

    return factor


def frequency(hours: float) -> Conversion:
    """To 'per so many hours', from units such as '1/year', 'failures per km per month' or '$/h'."""

    def factor(unit: str) -> float | None:
        words = words_in(unit)
        spans = [TIME_HOURS[name] for word in words if word != "a" and (name := time_unit(word))]
        if re.search(r"(?<![\d^-])(?!1\b)\d|\bk\b|\bmil", fold(unit)):
            return None  # per 100 km, thousands
        if len(spans) == 1:
            return hours / spans[0] * (0.01 if "%" in unit else 1)
        return 1.0 if "period" in words else as_written(unit)

    return factor
