"""GRASP: greedy randomised adaptive search (Reis 2007, chapter 4)."""

from collections.abc import Iterator

from wearsim.optimizers.heuristics.construction import construct
from wearsim.optimizers.heuristics.levels import Plan
from wearsim.optimizers.heuristics.local_search import local_optimum
from wearsim.optimizers.heuristics.parameters import Parameters
from wearsim.optimizers.heuristics.run import Run


def grasp(run: Run, parameters: Parameters) -> Iterator[Plan]:
    """The first construction, then the local optimum of each construction in turn."""
    plan, rates = construct(run, parameters.alpha)
    yield plan
    while True:
        yield local_optimum(run, plan, rates).plan
        plan, rates = construct(run, parameters.alpha)
