"""GRASP: greedy randomised adaptive search (Reis 2007, chapter 4)."""

from collections.abc import Iterator

from wearsim.optimizers.heuristics.construction import construct
from wearsim.optimizers.heuristics.context import Candidate, Context
from wearsim.optimizers.heuristics.local_search import local_optimum


def grasp(context: Context) -> Iterator[Candidate]:
    """The first construction, then the local optimum of each construction in turn."""
    constructed = construct(context)
    yield constructed
    while True:
        yield local_optimum(context, constructed)
        constructed = construct(context)
