"""What an import has to tell: what it left out, and what it inferred."""

from dataclasses import dataclass, field
from pathlib import Path

from wearsim.support.errors import warn

MOST_WARNINGS = 5  # of one kind; the notes count the rest


@dataclass
class Notes:
    source: Path
    left_out: list[str] = field(default_factory=list)
    inferred: list[str] = field(default_factory=list)

    def leave_out(self, sentence: str) -> None:
        self.left_out.append(sentence)

    def infer(self, sentence: str) -> None:
        self.inferred.append(sentence)

    def warn(self, place: str, problem: str, cure: str) -> None:
        warn(self.source, place, problem, cure)
