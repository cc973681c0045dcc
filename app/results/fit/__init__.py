"""What the results of `fit` share: doubts about the estimates, and a block to paste into a study."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence

from wearsim.report import wording
from wearsim.report.blocks import Section, Text
from wearsim.results.result import Result
from wearsim.support.errors import Fault, warn

FEW_FAILURES = 10


class FitResult(Result):
    @property
    @abstractmethod
    def toml(self) -> str: ...

    @abstractmethod
    def _doubts(self) -> Iterable[Fault]:
        """How far the fit can be trusted."""

    @abstractmethod
    def _sections_with(self, doubts: Sequence[Text]) -> list[Section]: ...

    def _warn(self, file: object) -> None:
        for doubt in self._doubts():
            warn(file, doubt.place, doubt.problem, doubt.cure)

    def _sections(self) -> list[Section]:
        return self._sections_with([Text(wording.sentence(str(each)), "warning") for each in self._doubts()])

    def _summary(self) -> list[Section]:
        return self._sections_with([])  # the doubts have been issued as warnings

    def _files(self) -> dict[str, str | bytes]:
        return {"types.toml": self.toml}
