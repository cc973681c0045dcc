"""The result of `fit life`: the models ranked, and whether the choice among them matters."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from wearsim.analysis.fitting.estimate import Estimate
from wearsim.analysis.fitting.life_fit import GroupFit
from wearsim.analysis.fitting.replacement import CLOSE_AIC, REACH, Replacement, replacement_by_model
from wearsim.report.blocks import Block, Fact, Facts, Field, Table, Text
from wearsim.report.wording import number, ratio, sentence, series, with_unit
from wearsim.results.fit.life_charts import models_chart, probability_plot
from wearsim.results.fit.records import METHOD, RecordsFit, estimates, facts, group_verdict, parameter_fields
from wearsim.results.fit.types_block import plural


class LifeFit(RecordsFit):
    """The ageing models fitted to failure records. Figures are the best model's, in the records' `unit`."""

    _cost_ratio: float

    @property
    def title(self) -> str:
        return f"Life fit: {self._fits.whole.name}"

    @property
    def model(self) -> str:
        """The one with the least AIC."""
        return self._fits.whole.fit.model

    @property
    def aic(self) -> float:
        return self._fits.whole.fit.aic

    @property
    def models(self) -> dict[str, Estimate]:
        """Best first: each model's own `scale`, `shape`, `ci`, `log_likelihood` and `aic`, if it has any."""
        return {fit.model: fit for fit in self._fits.whole.ranked}

    @cached_property
    def _replacements(self) -> dict[GroupFit, Replacement]:
        fits, repairable = self._fits, self._fits.records.repairable
        groups = fits.whole, *fits.groups
        return {
            group: replacement_by_model(group, self._cost_ratio, repairable=repairable) for group in groups
        }

    def _data(self) -> dict[str, Any]:
        return super()._data() | {"cost_ratio": self._cost_ratio}

    def _group_data(self, group: GroupFit) -> dict[str, Any]:
        replacement = self._replacements[group]
        models = [
            {"model": fit.model, "scale": fit.scale, "shape": fit.shape, "ci": fit.ci}
            | {"log_likelihood": fit.log_likelihood, "aic": fit.aic}
            | {"replacement_age": age if math.isfinite(age) else None, "regret": regret}
            for fit, age, regret in zip(group.ranked, replacement.ages, replacement.regret[0], strict=True)
        ]
        data = {
            "model": group.fit.model,
            **super()._group_data(group),
            "aic": group.fit.aic,
            "models": models,
        }
        data |= {"models_not_fitted": group.unranked, "model_in_doubt": replacement.is_in_doubt}
        return data | ({"scale_in_periods": None} if self._timescale.lacks_usage else {})

    def _doubts_about(self, group: GroupFit) -> Iterator[tuple[str, str]]:
        yield from super()._doubts_about(group)
        if (replacement := self._replacements[group]).is_in_doubt:
            names = [fit.model for fit in group.ranked[: replacement.contenders]]
            ages = series(
                [f"{_age(age)} ({name})" for name, age in zip(names, replacement.ages, strict=False)]
            )
            followed, true = replacement.worst_mistake
            problem = (
                f"the data do not tell {len(names)} models apart, and if {self._costs} they lead to "
                f"different {with_unit('replacement ages', plural(self.unit))}: {ages}. "
                f"Following {names[followed]} when {names[true]} is right "
                f"costs {_excess(replacement.regret[followed, true])} more"
            )
            yield problem, "Give your own --cost-ratio, and try the plan on each model's block, from --model."

    @property
    def _costs(self) -> str:
        return f"a failure costs {number(self._cost_ratio)} times a planned replacement"

    def _answer(self, doubts: Sequence[Text]) -> list[Block]:
        fits = self._fits
        lead: list[Block] = []
        if not fits.groups:
            best = Fact("Best model", self.model, f"AIC {self.aic:,.1f}")
            lead = [Facts([best, *facts(fits)]), *self._verdict(fits.whole)]
        unranked = [
            Text(f"{f'{group.name}: ' * bool(fits.groups)}{model} is not ranked, as {reason}.")
            for group in fits.types
            for model, reason in group.unranked.items()
        ]
        return [
            *lead,
            *doubts,
            estimates(fits, Field("model", "Model", [group.fit.model for group in fits.types])),
            *group_verdict(fits),
            *self._rankings(),
            Text(self._legend),
            *unranked,
            models_chart(fits),
            probability_plot(fits),
            Text(f"{METHOD} Replacement ages give the least long-run cost, undiscounted.", "aside"),
        ]

    def _verdict(self, group: GroupFit) -> list[Text]:
        replacement = self._replacements[group]
        if len(group.ranked) == 1 or replacement.is_in_doubt:
            return []
        if replacement.contenders == 1:
            return [Text(f"The data prefer {group.fit.model}: no other model's AIC is within {CLOSE_AIC:g}.")]
        names = series([fit.model for fit in group.ranked[: replacement.contenders]])
        agreement = (
            "about the same replacement age" if math.isfinite(replacement.ages[0]) else "no replacement"
        )
        return [Text(f"The data do not tell {names} apart, but they lead to {agreement}.")]

    @property
    def _legend(self) -> str:
        reach = (
            f" Ages are tried to at least {REACH:g} times the oldest seen." * self._fits.records.repairable
        )
        return (
            f"{sentence(self._costs)} here; --cost-ratio changes that.{reach} "
            "Regret is the extra cost of following the first model if this one is right."
        )

    def _rankings(self) -> list[Table]:
        groups = self._fits.types
        fits = [fit for group in groups for fit in group.ranked]
        ages = [age for group in groups for age in self._replacements[group].ages]
        regrets = [share for group in groups for share in self._replacements[group].regret[0].tolist()]
        names = [
            Field("group", "Group" * bool(self._fits.groups), [g.name for g in groups for _ in g.ranked]),
            Field("model", "Model", [fit.model for fit in fits]),
        ]
        ranking = [
            Field("aic", "AIC", [fit.aic for fit in fits], "{:,.1f}".format),
            Field(
                "delta_aic",
                "Over the best",
                [f.aic - g.fit.aic for g in groups for f in g.ranked],
                "{:.1f}".format,
            ),
            Field("b10", "B10 life", [fit.life(0.1) for fit in fits]),
            Field(
                "replacement_age",
                with_unit("Replace at", plural(self.unit)),
                [age if math.isfinite(age) else math.nan for age in ages],
                shown=list(map(_age, ages)),
            ),
            Field("regret", "Regret", regrets, _excess),
        ]
        parameters = [*names, *parameter_fields(fits, self.unit)]
        return [
            Table("models", "Models, best first", [*names, *ranking]),
            Table("parameters", "Parameters of each model", parameters, detail=bool(self._fits.groups)),
        ]


def _age(age: float) -> str:
    return number(age, 3) if math.isfinite(age) else "never"


def _excess(share: float) -> str:
    return "over 1,000%" if share > 10 else ratio(round(share, 3))
