"""Import these from `wearsim.analysis.runner`."""

from wearsim.analysis.runner import FEWEST, MOST, affordable_replications, nominal_seconds, round_down

__all__ = ["FEWEST", "MOST", "affordable_replications", "nominal_seconds", "round_down"]
