"""Policies that react to age, as an engineer would say them."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wearsim.policies.policy import Policy
from wearsim.policies.thresholds import Rules, follows_thresholds, rules_of
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Field, Table
from wearsim.report.fields import asset_fields
from wearsim.report.style import Figure
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

TYPES_DRAWN = 4
_STEADY = 0.02  # a threshold that moves by less than this share is said to stay


class AgeRules(NamedTuple):
    """The assets of one type that follow thresholds of age."""

    kind: AssetType
    assets: Ints
    rules: Rules
    rule: Ints  # [asset]

    def first_ages(self, periods: slice = slice(None)) -> Floats:
        """[asset, period, action]: the least age at which it is taken; NaN for never."""
        return np.asarray(self.rules.first_ages(len(self.kind.actions))[:, periods][self.rule])

    def usual_ages(self) -> Floats:
        """[period, action]: the median over the assets, for which never is the greatest."""
        ages = np.nan_to_num(self.rules.first_ages(len(self.kind.actions)), nan=np.inf)
        weights = np.broadcast_to(np.bincount(self.rule)[:, None, None], ages.shape)
        order = np.argsort(ages, axis=0)
        middle = (2 * np.take_along_axis(weights, order, 0).cumsum(axis=0) >= len(self.rule)).argmax(axis=0)
        return np.asarray(np.take_along_axis(np.sort(ages, axis=0), middle[None], 0)[0])


def age_rules(study: Study, policy: Policy) -> list[AgeRules]:
    """The types with most assets first."""
    follows = follows_thresholds(policy)
    found = [
        AgeRules(kind, assets, *rules_of(policy, assets))
        for kind, members in zip(study.types, study.members, strict=True)
        if len(assets := members[follows[members]])
    ]
    return sorted(found, key=lambda each: -len(each.assets))


def age_unit(study: Study, kind: AssetType) -> str:
    return kind.unit or f"{study.period}s"


def ages_text(study: Study, kind: AssetType, low: float, high: float) -> str:
    """'47 years', '31 to 52 years', '710 months (59.2 years)'."""
    show = partial(wording.number, digits=3)
    text = f"{wording.extent((low, high), show)} {age_unit(study, kind)}"
    years = np.array([low, high]) * study.period_hours / 8760
    is_long = not kind.unit and study.period != "year" and years[0] >= 2
    return f"{text} ({wording.extent(years.tolist(), show)} years)" if is_long else text


def rule_in_words(study: Study, kind: AssetType, rules: Rules, rule: Ints) -> str:
    """Of the first period: "'overhaul' at 12 years, 'replace' at 31 to 35 years"."""
    first, told = rules.first_ages(len(kind.actions))[rule, 0], []
    for action in (1 + np.argsort(np.fmin.reduce(first[:, 1:]))).tolist():
        if len(ages := first[~np.isnan(first[:, action]), action]):
            usual, others = _usual(ages)
            when = f"at {ages_text(study, kind, *usual)}" if any(usual) else "however young"
            if len(ages) < len(rule):
                when += f" for {len(ages):,} of them"
            elif others:
                when += f" (with {wording.count(others, 'exception')})"
            told.append(f"'{kind.actions[action].name}' {when}")
    if not told:
        return "no work at any age"
    _, actions = rules.rule(int(rule[0])).in_period(0)
    if rules.size == 1 and len(actions) > 2 and actions[-1] == 0:
        told.append(f"nothing past {ages_text(study, kind, *[rules.ages[len(actions) - 1]] * 2)}")
    return ", ".join(told)


def _usual(ages: Floats) -> tuple[tuple[float, float], int]:
    """The one that most have, as a range, and how many have another. Or else the whole range."""
    middle = float(np.sort(ages)[len(ages) // 2])
    others = int((np.abs(ages - middle) > _STEADY * middle).sum())
    return ((middle, middle), others) if others <= len(ages) / 4 else ((ages.min(), ages.max()), 0)


def changes_with_time(found: AgeRules) -> bool:
    usual = found.usual_ages()
    return not np.allclose(usual, usual[0], rtol=_STEADY)


def policy_in_words(study: Study, found: AgeRules) -> str:
    words = rule_in_words(study, found.kind, found.rules, found.rule)
    if not changes_with_time(found):
        return words
    usual, later = found.usual_ages()[:, 1:], "and at other ages later"
    if np.isfinite(usual).all(axis=0).sum() == np.isfinite(usual).any(axis=0).sum() == 1:
        last = float(usual[-1].min())
        later = f"moving to {ages_text(study, found.kind, last, last)} by {study.period} {study.horizon}"
    return f"{words} in {study.period} 1, {later}"


def age_data(study: Study, policy: Policy) -> dict[str, Any]:
    """By type: the rule, and for each action the least age at which it is taken, which is null for never."""
    return {
        each.kind.name: {
            "rule": policy_in_words(study, each),
            "unit": age_unit(study, each.kind),
            "usual_age": dict(zip(each.kind.action_names[1:], each.usual_ages().T[1:], strict=True)),
            "first_period_age": {
                name: dict(
                    zip(
                        [study.assets.ids[asset] for asset in each.assets.tolist()],
                        ages.tolist(),
                        strict=True,
                    )
                )
                for name, ages in zip(
                    each.kind.action_names[1:], each.first_ages(slice(1))[:, 0].T[1:], strict=True
                )
            },
        }
        for each in age_rules(study, policy)
    }


def age_blocks(study: Study, policy: Policy) -> Iterator[Block]:
    if not (found := age_rules(study, policy)):
        return
    fields = [
        Field("type", "Type", [each.kind.name for each in found]),
        Field("assets", "Assets", [len(each.assets) for each in found]),
        Field("rule", "Rule", [policy_in_words(study, each) for each in found]),
    ]
    yield Table(
        "age_rules", f"Assets that are maintained by age, as it is at the start of a {study.period}", fields
    )
    if changing := [each for each in found if changes_with_time(each)][:TYPES_DRAWN]:
        caption = f"The age from which work is done in each {study.period}" + ", for the median asset" * any(
            each.rules.size > 1 for each in changing
        )
        yield Chart(
            "age_thresholds",
            caption,
            partial(_draw_thresholds, study, changing),
            1 + 2 * ((len(changing) + 1) // 2),
        )
    ages = [(each.kind, each.assets, each.first_ages(slice(1))[:, 0]) for each in found]
    yield Table(
        "ages_by_asset",
        f"Each asset's age, and its thresholds in {study.period} 1",
        age_fields(study, ages),
        detail=True,
    )


def age_fields(study: Study, types: list[tuple[AssetType, Ints, Floats]]) -> list[Field]:
    """A row for each asset of some types, each given with its least ages [asset, action]."""
    assets, columns, start = np.concatenate([each for _, each, _ in types]), dict[str, Floats](), 0
    for kind, members, ages in types:
        for name, column in zip(kind.action_names[1:], ages.T[1:], strict=True):
            columns.setdefault(name, np.full(len(assets), np.nan))[start : start + len(members)] = column
        start += len(members)
    show, units = partial(wording.number, digits=3), [age_unit(study, kind) for kind, _, _ in types]
    return [
        *asset_fields(study, assets),
        Field("age", "Age", (study.assets.age * study.assets.usage)[assets], show),
        Field("unit", "In", np.repeat(units, [len(each) for _, each, _ in types]).tolist()),
        *(
            Field(f"age_for_{name}", f"'{name}' from", np.where(np.isnan(ages), None, ages).tolist(), show)  # type: ignore[call-overload]
            for name, ages in columns.items()
        ),
    ]


def panels_for(figure: Figure, count: int) -> list[style.Axes]:
    """Two to a row."""
    panels = list(figure.subplots((count + 1) // 2, min(count, 2), squeeze=False).flat)
    for unused in panels[count:]:
        unused.remove()
    return panels[:count]


def _draw_thresholds(study: Study, types: list[AgeRules], figure: Figure) -> None:
    names = list(dict.fromkeys(name for each in types for name in each.kind.action_names[1:]))
    for axes, found in zip(panels_for(figure, len(types)), types, strict=True):
        for name, ages in zip(found.kind.action_names[1:], found.usual_ages().T[1:], strict=True):
            if np.isfinite(ages).any():
                colour = style.COLOURS[names.index(name) % len(style.COLOURS)]
                marker = "o" * (study.horizon <= 40)
                shown = np.where(np.isfinite(ages), ages, np.nan)
                axes.plot(
                    np.arange(1, study.horizon + 1),
                    shown,
                    color=colour,
                    marker=marker,
                    ms=3,
                    label=style.shorten(name, 20),
                )
        axes.set(
            title=style.shorten(found.kind.name),
            xlim=(0.5, study.horizon + 0.5),
            ylim=(0, 1.08 * axes.get_ylim()[1]),
        )
        style.counts_across(
            axes, study.period.capitalize(), f"Age ({style.shorten(age_unit(study, found.kind), 12)})"
        )
        style.plain_ticks(axes.yaxis)
    style.legend_above(figure)
