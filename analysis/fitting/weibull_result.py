"""The result of `fit weibull`."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearsim.analysis.fitting.weibull import Weibull
from wearsim.analysis.fitting.weibull_block import Timescale, types_block
from wearsim.analysis.fitting.weibull_groups import Findings, Group
from wearsim.analysis.fitting.weibull_report import fit_sections
from wearsim.report.blocks import Section
from wearsim.results.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class WeibullFit(Result):
    """A Weibull distribution fitted to failure records. Ages and `scale` are in the records' `unit`."""

    _findings: Findings
    _timescale: Timescale
    _sources: tuple[Path, ...]

    @property
    def title(self) -> str:
        return f"Weibull fit: {self._findings.whole.name}"

    @property
    def scale(self) -> float:
        """Of all the records together, as are `shape`, `ci` and `log_likelihood`."""
        return self._findings.whole.fit.scale

    @property
    def shape(self) -> float:
        return self._findings.whole.fit.shape

    @property
    def ci(self) -> dict[str, tuple[float, float]]:
        """The 95% intervals of `scale` and `shape`."""
        return self._findings.whole.fit.ci

    @property
    def log_likelihood(self) -> float:
        return self._findings.whole.fit.log_likelihood

    @property
    def unit(self) -> str:
        """Empty if the records do not say."""
        return self._findings.records.unit

    @property
    def groups(self) -> dict[str, Weibull]:
        """With `by`: each group's own `scale`, `shape`, `ci` and `log_likelihood`, if it has an estimate."""
        return {group.name: group.fit for group in self._findings.groups}

    @property
    def toml(self) -> str:
        """`[types]` and `[uncertainty]`, in the study's periods, to paste into a study."""
        return types_block(self._findings, self._timescale)

    def _data(self) -> dict[str, Any]:
        findings, records = self._findings, self._findings.records
        data = _group_data(findings.whole, self._timescale) | {
            "unit": records.unit or None,
            "period": self._timescale.period,
            "repairable": records.repairable,
            "columns": records.columns,
            "notes": records.notes,
            "warnings": findings.doubts,
            "toml": self.toml,
        }
        if records.groups:
            data["groups"] = {group.name: _group_data(group, self._timescale) for group in findings.groups}
            data |= {"groups_not_fitted": findings.unfitted, "groups_p_value": findings.p_value}
        return data

    def _sections(self) -> list[Section]:
        return fit_sections(self._findings, self.toml, self._findings.doubts)

    def _summary(self) -> list[Section]:
        return fit_sections(self._findings, self.toml, [])  # the doubts have been issued as warnings

    def _files(self) -> dict[str, str | bytes]:
        return {"types.toml": self.toml}

    def _inputs(self) -> Iterable[Path]:
        return self._sources


def _group_data(group: Group, timescale: Timescale) -> dict[str, Any]:
    fit = group.fit
    return {
        "scale": fit.scale,
        "shape": fit.shape,
        "log_likelihood": fit.log_likelihood,
        "ci": fit.ci,
        "correlation": fit.correlation,
        "scale_in_periods": fit.scale / timescale.per_period,
        "b10": fit.life(0.1),
        "median": fit.life(0.5),
        "failures": group.lives.failures,
        "running": group.lives.running,
    }
