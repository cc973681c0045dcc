"""The types of a study that is drafted from a register, with the reason for each value that is assumed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wearsim.scenarios.importers.register_rows import RegisterRows
from wearsim.scenarios.paths import fits_a_path, join_path
from wearsim.scenarios.tables import units
from wearsim.support.arrays import Floats

FEW_TYPES = 5  # of more, the values that are assumed alike are marked together
_SHAPE, _SHORTEST_LIFE, _BEYOND_OLDEST = 2.5, 15.0, 1.25  # the last is times the age that 90% are under
_USUAL_AGE = 5.0  # years
_USUAL_USAGE = {"km": 50_000.0, "miles": 30_000.0, "hours": 4_000.0}
_PRICE = 1000.0
_FAILURE_OVER_PRICE = {"renew": 3.0, "minimal": 1.0}
_CHEAP_FAILURES = 0.1  # if more of the assets fail for less than their price, a failure is no replacement


class Value(NamedTuple):
    value: Any
    why: str = ""  # it is assumed; empty if it is known


class FittedLives(NamedTuple):
    lives: Mapping[str, dict[str, Value]]  # by type: its scale and shape
    unit: str  # of the scales; '' for years
    after_failure: Value
    uncertainty: dict[str, Any]


def unit_of_wear(register: RegisterRows) -> str:
    """Without records: a unit of use if lives are given in it, or if nothing but a meter tells the ages."""
    own = register.units
    return own["life"] or (own["meter"] if np.isnan(register.years).all() else "")


def in_unit(register: RegisterRows, role: str, unit: str) -> Floats:
    """NaN where the role's own unit is of another kind."""
    own = register.units[role] or (unit if role == "usage" else "")
    factor = units.use(unit)(own) if unit and own else None if unit or own else 1.0
    return register.numbers[role] * (factor or np.nan)


def draft_types(register: RegisterRows, unit: str, fitted: FittedLives | None) -> dict[str, dict[str, Value]]:
    """By type, then by key."""
    after_failure = fitted.after_failure if fitted else _after_failure(register)
    decide = {"decide": Value("by_age")} if after_failure.value == "renew" else {}
    shared = {"model": Value("weibull"), **({"unit": Value(unit)} if unit else {})}
    usage, usages = _usages(register, unit)
    ages = register.years
    if unit:
        meter = in_unit(register, "meter", unit)
        ages = np.where(np.isnan(meter), ages * usage, meter)
    a_year = register.by_type(usage) if unit else np.ones(len(register.types))
    scales = _scales(register, unit, ages, a_year)
    columns: dict[str, Sequence[Value | None]] = {
        "scale": scales,
        "shape": [Value(_SHAPE, "a guess, usual for parts that wear out")] * len(scales),
        "usage": usages,
        "age": _ages(
            register, ages, [fitted.lives[name]["scale"] for name in register.types] if fitted else scales
        ),
        "failure_cost": _failure_costs(register, after_failure.value),
    }
    cost = Value(1) if "size" in register.roles else _price(register)
    actions = [{"name": "none"}, {"name": "replace", "cost": cost.value, "restore": 1}]
    return {
        name: shared
        | {key: value for key, values in columns.items() if (value := values[index])}
        | (fitted.lives[name] if fitted else {})
        | {"after_failure": after_failure, **decide, "actions": Value(actions, cost.why)}
        for index, name in enumerate(register.types)
    }


def _rounded(value: float) -> float:
    """A guess has two digits."""
    return float(f"{value:.2g}")


def _after_failure(register: RegisterRows) -> Value:
    if (register.numbers["failure_cost"] < register.numbers["size"]).mean() > _CHEAP_FAILURES:
        return Value("minimal", "many failures cost less than a new asset, so they are taken as repaired")
    return Value("renew", 'a failed asset is taken to be replaced; if it is repaired, put "minimal"')


def _usages(register: RegisterRows, unit: str) -> tuple[Floats, list[Value | None]]:
    """Each asset's, and each type's for the rows that give none."""
    given = in_unit(register, "usage", unit)
    if not unit:
        return given, [None] * len(register.types)
    meter, years = in_unit(register, "meter", unit), register.years
    sources = {
        "the median of the other rows": given,
        "the meter over the years in service": meter / np.where(years > 0, years, np.nan),
        f"a guess: the meter over {_USUAL_AGE:g} years": meter / _USUAL_AGE,
        "a guess": np.full(len(given), _USUAL_USAGE.get(unit, 1000.0)),
    }
    why = next(why for why, values in sources.items() if (values > 0).any())
    usual = register.by_type(np.where(sources[why] > 0, sources[why], np.nan))
    own = [
        Value(_rounded(each), why) if lack else None
        for each, lack in zip(usual, register.lacking(given), strict=True)
    ]
    return np.where(np.isnan(given), usual[register.type_index], given), own


def _scales(register: RegisterRows, unit: str, ages: Floats, a_year: Floats) -> list[Value]:
    lives = register.by_type(in_unit(register, "life", unit))
    if not np.isnan(lives).all():
        return [Value(float(f"{life:.3g}"), f"the median of '{register.roles['life']}'") for life in lives]
    if np.isnan(ages).all():
        return [Value(_rounded(_SHORTEST_LIFE * each), "a guess; --failures fits it") for each in a_year]
    least = a_year * (_USUAL_AGE if unit else _SHORTEST_LIFE)
    lives = np.maximum(_BEYOND_OLDEST * register.by_type(ages, 0.9), least)
    return [Value(_rounded(life), "a guess from the ages in service; --failures fits it") for life in lives]


def _ages(register: RegisterRows, ages: Floats, scales: list[Value]) -> list[Value | None]:
    if np.isnan(ages).all():
        return [Value(_rounded(scale.value / 2), "no column gives an age: half a life") for scale in scales]
    return [
        Value(_rounded(age), "for rows without an age: the median of the others") if lack else None
        for age, lack in zip(register.by_type(ages), register.lacking(ages), strict=True)
    ]


def usual_price(register: RegisterRows) -> float:
    return float(
        np.nanmedian(register.numbers["size"]) if "size" in register.roles else _price(register).value
    )


def _price(register: RegisterRows) -> Value:
    costs = register.numbers["failure_cost"]
    if (costs > 0).any():
        price = np.median(costs[costs > 0]) / _FAILURE_OVER_PRICE["renew"]
        return Value(_rounded(price), "no column gives a price: a third of the median failure")
    return Value(_PRICE, "no column gives a price: a round figure")


def _failure_costs(register: RegisterRows, after_failure: str) -> list[Value | None]:
    given, times = register.numbers["failure_cost"], _FAILURE_OVER_PRICE[after_failure]
    usual, why = register.by_type(given), "for rows without one: the median of the others"
    if np.isnan(given).all():
        prices = np.nan_to_num(register.by_type(register.numbers["size"]), nan=_PRICE)
        usual = times * prices
        why = f"a guess: {f'{times:g} times ' * (times != 1)}the usual price of a new one"
    return [
        Value(_rounded(cost), why) if lack else None
        for cost, lack in zip(usual, register.lacking(given), strict=True)
    ]


def type_tables(types: Mapping[str, Mapping[str, Value]]) -> tuple[dict[str, Any], dict[str, str]]:
    """`[defaults]` and `[types]`, and the reasons by path. What types share goes into the defaults."""
    own = {name: dict(keys) for name, keys in types.items()}
    defaults, assumed = dict[str, Value](), dict[str, str]()
    for key in dict.fromkeys(key for keys in types.values() for key in keys):
        values = {name: keys[key] for name, keys in types.items() if key in keys}
        usual, count = Counter(map(repr, values.values())).most_common(1)[0]
        sharing = [name for name, value in values.items() if repr(value) == usual]
        reasons = sum(bool(value.why) for value in values.values())
        is_usual_guess = count == reasons or (len(types) > FEW_TYPES and 2 * count > reasons)
        if count > 1 and (count == len(types) or (values[sharing[0]].why and is_usual_guess)):
            defaults[key] = values[sharing[0]]
            for name in sharing:
                del own[name][key], values[name]
        assumed |= dict(_marks(key, defaults.get(key), values))
    tables = {"defaults": _plain(defaults)} if defaults else {}
    return tables | {"types": {name: _plain(keys) for name, keys in own.items()}}, assumed


def _plain(keys: Mapping[str, Value]) -> dict[str, Any]:
    return {key: value.value for key, value in keys.items()}


def _marks(key: str, default: Value | None, values: Mapping[str, Value]) -> Iterator[tuple[str, str]]:
    tail = (key, "replace", "cost") if key == "actions" else (key,)
    if default and default.why:
        yield join_path("defaults", *tail), default.why
    reasons = {name: value.why for name, value in values.items() if value.why}
    if len(reasons) == len(values) > FEW_TYPES:
        reasons = {"*": next(iter(reasons.values()))}
    for name, why in reasons.items():
        yield join_path("types", name if fits_a_path(name) else "*", *tail), why
