"""The result of `advise`."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearsim.analysis.advice.report import advice_sections
from wearsim.analysis.advice.work_list import AssetAdvice
from wearsim.policies.policy import Policy
from wearsim.report.blocks import Section
from wearsim.results.result import Result
from wearsim.scenarios.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Result):
    """What to do in `period`. `work_list` has every asset asked about, the most urgent first."""

    study: Study
    policy: Policy
    period: int
    work_list: tuple[AssetAdvice, ...]
    _sources: tuple[Path, ...] = ()

    @property
    def title(self) -> str:
        return f"{self.study.name}: advice for {self.study.period} {self.period}"

    @property
    def action(self) -> str | None:
        """When the advice is about one asset; otherwise None, as are `belief` and `cost_to_go`."""
        return self.work_list[0].action if len(self.work_list) == 1 else None

    @property
    def belief(self) -> dict[str, float] | None:
        return self.work_list[0].belief if len(self.work_list) == 1 else None

    @property
    def cost_to_go(self) -> float | None:
        return self.work_list[0].cost_to_go if len(self.work_list) == 1 else None

    def _data(self) -> dict[str, Any]:
        return {
            "period": self.period,
            "policy": self.policy.name,
            "belief": self.belief,
            "action": self.action,
            "cost_to_go": self.cost_to_go,
            "work_list": [vars(row) for row in self.work_list],
        }

    def _sections(self) -> list[Section]:
        return advice_sections(self.study, self.period, self.work_list)

    def _inputs(self) -> Iterable[Path]:
        return self._sources
