"""The result of `replacement`: each asset's best age, what is due now, and how much the age matters."""

from functools import cached_property
from typing import Any

import numpy as np

from wearsim.analysis.replacement import CostCurve, ReplacementAges, cost_curve
from wearsim.report import wording
from wearsim.report.ages import age_fields, age_unit, rule_in_words
from wearsim.report.blocks import Block, Field, Section, Table, Text
from wearsim.report.replacement import curve_blocks, curve_data
from wearsim.results.result import StudyResult
from wearsim.support.arrays import Ints

_MOST_CURVES = 25


class Replacement(StudyResult):
    """When to replace each asset that ages, if it is kept for ever and nothing limits the work."""

    _types: list[ReplacementAges]

    @property
    def title(self) -> str:
        return f"{self.study.name}: when to replace"

    @property
    def ages(self) -> dict[str, dict[str, float]]:
        """By action and then by asset id: the least age at which it pays. Left out where it never does."""
        ages, ids = dict[str, dict[str, float]](), self.study.assets.ids
        for found in self._types:
            for name, column in zip(found.kind.action_names[1:], found.first_ages().T[1:], strict=True):
                pays = ~np.isnan(column)
                ages.setdefault(name, {}).update(
                    zip(map(ids.__getitem__, found.assets[pays].tolist()), column[pays].tolist(), strict=True)
                )
        return ages

    @property
    def due(self) -> dict[str, str]:
        """By asset id: the work that pays in the first period."""
        return {
            self.study.assets.ids[asset]: found.kind.actions[action].name
            for found, actions in zip(self._types, self._actions, strict=True)
            for asset, action in zip(found.assets.tolist(), actions.tolist(), strict=True)
            if action
        }

    @cached_property
    def _actions(self) -> list[Ints]:
        return [found.actions_now(self.study) for found in self._types]

    @cached_property
    def _curves(self) -> list[CostCurve]:
        return [cost_curve(self.study, found) for found in self._types[:_MOST_CURVES]]

    @cached_property
    def _rules(self) -> list[str]:
        return [
            rule_in_words(self.study, each.kind, each.rules, np.arange(len(each.assets)))
            for each in self._types
        ]

    def _data(self) -> dict[str, Any]:
        study = self.study
        curves = {study.type_of(each.asset).name: curve_data(study, each) for each in self._curves}
        types = {
            found.kind.name: {
                "rule": rule,
                "unit": age_unit(study, found.kind),
                "curve": curves.get(found.kind.name),
            }
            for found, rule in zip(self._types, self._rules, strict=True)
        }
        return {"types": types, "ages": self.ages, "due": self.due}

    def _sections(self) -> list[Section]:
        study, types, due = self.study, self._types, self.due
        prices = [
            study.assets.size[each.assets] * each.kind.effect("cost")[now] * (now > 0)
            for each, now in zip(types, self._actions, strict=True)
        ]
        fields = [
            Field("type", "Type", [each.kind.name for each in types]),
            Field("assets", "Assets", [len(each.assets) for each in types]),
            Field("rule", "Rule", self._rules),
            Field("due", "Due now", [np.count_nonzero(now) for now in self._actions]),
            Field("cost_now", wording.with_unit("Cost now", study.currency), [each.sum() for each in prices]),
        ]
        jobs = wording.jobs_for(study, len(due), sum(each.sum() for each in prices))
        lead = f"Due in {study.period} 1: {jobs}." if due else f"No work is due in {study.period} 1."
        blocks: list[Block] = [
            Text(lead, "lead"),
            Table("age_rules", f"By the age at the start of a {study.period}", fields),
        ]
        if study.goal.limits or study.operations.couples_assets:
            advice = 'For a policy within them, give the types decide = "by_age", and use optimize or run.'
            blocks.append(Text(f"These ages ignore the study's limits and crews. {advice}", "warning"))
        if study.groups:
            text = (
                "These ages leave out the groups' set-ups, and price hours down as if all other assets "
                "were up. To count both in full, use optimize or run."
            )
            blocks.append(Text(text, "warning"))
        return [Section("", [*blocks, *curve_blocks(study, self._curves), self._by_asset(due)])]

    def _by_asset(self, due: dict[str, str]) -> Table:
        study = self.study
        fields = age_fields(study, [(each.kind, each.assets, each.first_ages()) for each in self._types])
        now = [due.get(asset, "") for asset in fields[0].values]
        yearly = study.periods_a_year * np.concatenate([each.cost for each in self._types])
        fields += [
            Field("due", "Due now", now),
            Field("yearly_cost", wording.with_unit("A new one's cost a year", study.currency), yearly),
        ]
        order = np.argsort([not each for each in now], kind="stable").tolist()
        fields = [
            Field(each.key, each.heading, [each.values[row] for row in order], each.show) for each in fields
        ]
        return Table("ages_by_asset", "Every asset, those that are due first", fields, detail=True)
