"""The results of `experiment`."""

from wearsim.results.experiment.comparisons import CorrectiveExperiment, RollingExperiment
from wearsim.results.experiment.methods import MethodsExperiment
from wearsim.results.experiment.sweep import Sweep

__all__ = ["CorrectiveExperiment", "MethodsExperiment", "RollingExperiment", "Sweep"]
