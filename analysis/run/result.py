"""The main job, as one result: the best policy, with the evidence that it holds."""

import platform
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearsim.analysis.comparison.result import Comparison
from wearsim.analysis.run import report
from wearsim.analysis.run.savings import Saving
from wearsim.analysis.validation.result import Validation
from wearsim.policies.policy import Policy
from wearsim.report.blocks import Section
from wearsim.results.optimize import Optimization
from wearsim.results.result import Result
from wearsim.results.stress import StressTest
from wearsim.scenarios.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """Each part is the result of the function of that name. A part that was left out is None."""

    study: Study
    optimization: Optimization
    validation: Validation
    comparison: Comparison | None
    stress: StressTest | None
    _savings: Sequence[Saving]
    _version: str

    @property
    def title(self) -> str:
        return self.study.name

    @property
    def ok(self) -> bool:
        return self.optimization.ok and self.validation.ok

    @property
    def policy(self) -> Policy:
        return self.optimization.policy

    @property
    def _provenance(self) -> dict[str, Any]:
        samples = self.validation._evidence.samples
        return {
            "version": self._version,
            "python": platform.python_version(),
            "seed": samples.seed,
            "method": self.optimization._solution.method,
            "engine": samples.engine,
            "replications": samples.replications,
            "inputs": [path.name for path in self.study.origin.inputs],
            "input_hash": self.study.fingerprint,
        }

    def _data(self) -> dict[str, Any]:
        parts = {name: getattr(self, name) for name in ("optimization", "validation", "comparison", "stress")}
        return {"provenance": self._provenance, "savings": [each._asdict() for each in self._savings]} | {
            name: part and part._data() for name, part in parts.items()
        }

    def _summary(self) -> list[Section]:
        return [report.answer(self.optimization, self.validation._evidence, self._savings, self.stress)]

    def _sections(self) -> list[Section]:
        return [
            *self._summary(),
            *report.evidence_sections(self.optimization, self.validation._details()),
            *(self.comparison._sections() if self.comparison else ()),
            *([report.stress_section(self.stress)] if self.stress else ()),
            report.provenance(self.study, self._provenance, bool(self.optimization._solution.stopped)),
        ]

    def _files(self) -> dict[str, str | bytes]:
        return self.optimization._files()

    def _inputs(self) -> Iterable[Path]:
        return self.study.origin.inputs
