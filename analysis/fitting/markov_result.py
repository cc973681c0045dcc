"""The result of `fit markov`."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wearsim.analysis.fitting.markov_findings import Findings
from wearsim.analysis.fitting.markov_report import fit_sections
from wearsim.report.blocks import Section
from wearsim.results.result import Result
from wearsim.support.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class MarkovFit(Result):
    """Hidden Markov wear fitted to an inspection log. States and readings are in order, best first."""

    _findings: Findings
    _sources: tuple[Path, ...]

    @property
    def title(self) -> str:
        return f"Markov fit: {self._findings.name}"

    @property
    def spec(self) -> dict[str, Any]:
        """Everything fitted, under the keys of a study's `markov` type. It has no costs."""
        return self._findings.spec()

    @property
    def transition(self) -> Floats:
        """[state, next state], when nobody acts."""
        return np.array(self.spec["transition"])

    @property
    def observation(self) -> Floats:
        """[state, reading]."""
        return np.array(self.spec["observation"])

    @property
    def margins(self) -> dict[str, Any]:
        """Half the width of each probability's 95% interval, under the same keys as in `spec`."""
        return self._findings.keys(self._findings.margins)

    @property
    def log_likelihood(self) -> float:
        return self._findings.log_likelihood

    @property
    def bic(self) -> float:
        """Of fits to one log with different numbers of states, prefer that with the least."""
        return self._findings.bic

    @property
    def toml(self) -> str:
        """A `[types]` block to paste into a study."""
        return self._findings.toml

    def _data(self) -> dict[str, Any]:
        records = self._findings.model.records
        return self.spec | {
            "margins": self.margins,
            "log_likelihood": self.log_likelihood,
            "bic": self.bic,
            "period": records.period,
            "assets": records.units,
            "readings_taken": records.readings_taken,
            "failures": records.failures,
            "warnings": self._findings.doubts,
            "toml": self.toml,
        }

    def _sections(self) -> list[Section]:
        return fit_sections(self._findings, self._findings.doubts)

    def _summary(self) -> list[Section]:
        return fit_sections(self._findings, ())  # the doubts have been issued as warnings

    def _files(self) -> dict[str, str | bytes]:
        return {"types.toml": self.toml}

    def _inputs(self) -> Iterable[Path]:
        return self._sources
