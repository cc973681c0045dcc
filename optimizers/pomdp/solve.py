"""The best condition-based policy for one asset, and a proof of how good it is.

Work is counted in multiplications, not seconds, so that every machine gives the same answer.
"""

import time
from typing import Literal, NamedTuple

import numpy as np

from wearsim.optimizers.pomdp.incremental_pruning import incremental_pruning
from wearsim.optimizers.pomdp.lattice import Lattices
from wearsim.optimizers.pomdp.lattice_sweeps import solve_on_lattice
from wearsim.optimizers.pomdp.point_based import point_based
from wearsim.optimizers.pomdp.stages import PomdpSolution, tighter
from wearsim.scenarios.asset_types import Chain
from wearsim.support.arrays import Floats

EXACT = 1e-11  # the relative pruning tolerance that counts as exact
COARSER = (1e-9, 1e-8, 1e-7, 1e-6)
GAP = 1e-5  # an approximate search stops here, well inside what `optimal` needs
_FEWEST_CELLS = 12_000  # a lattice that any effort can afford
_COARSEST_CELLS = 300_000  # the same, for a chain that has none so small

Purpose = Literal["answer", "bound", "steer"]


class WorkLimits(NamedTuple):
    """What each method may spend on one asset."""

    tolerances: tuple[float, ...]  # of pruning, tried in turn
    pruning: float  # in one period
    cells: float  # of the finest lattice
    points: float  # on a growing set of beliefs
    gap: float  # which is good enough not to grow one

    @classmethod
    def to(cls, purpose: Purpose, horizon: int, share: float = 1.0) -> "WorkLimits":
        """For one of many assets, which gets a `share` of the work.

        An `answer` is final, so it is worth the whole envelope. Under limits there are many solves:
        most only `steer` the prices, and those at the last prices `bound` the whole problem.
        """
        cells = max(share * 5e8 / (horizon + 20), _FEWEST_CELLS)
        if purpose == "answer":
            pruning = max(share * max(1e9 / horizon, 3e6), 5e5)
            return cls((EXACT, *COARSER), pruning, cells, share * 5e9, 5 * GAP)
        if purpose == "bound":
            return cls((EXACT,), max(share * 3e7 / horizon, 1e5), cells, share * 5e8, 50 * GAP)
        return cls((EXACT,), 3e4, _FEWEST_CELLS, 0.0, np.inf)


class PomdpSolver:
    """Solves one chain for any costs, and keeps its lattices in between."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self._lattices = chain, Lattices(chain)

    def solve(
        self, stage_cost: Floats, limits: WorkLimits | None = None, deadline: float = np.inf
    ) -> PomdpSolution:
        """Minimise the expected sum of `stage_cost` [period, action, state] over policies that see readings.

        It prunes while that is affordable, then turns to lattices, then to a growing set of beliefs.
        Past `deadline`, a `time.monotonic()` value, it returns the best that it has.
        """
        cost = np.ascontiguousarray(stage_cost, float)
        limits = limits or WorkLimits.to("answer", len(cost))
        pruned = incremental_pruning(self._chain, cost, limits.tolerances, limits.pruning, deadline)
        if pruned and (pruned[1] == EXACT or pruned[0].within(GAP)):
            return pruned[0]._replace(exact=pruned[1] == EXACT)
        best = self._on_lattices(cost, limits.cells, deadline)
        if pruned:
            best = tighter(best, pruned[0])
        if best is None or not (best.within(limits.gap) or time.monotonic() > deadline):
            found = point_based(self._chain, cost, min(limits.gap, 1.0), limits.points, deadline)
            best = tighter(best, found)
        return best

    def _on_lattices(self, cost: Floats, most_cells: float, deadline: float) -> PomdpSolution | None:
        """A coarse one first, which often closes the gap."""
        best, solved = None, None
        for cells in (most_cells / 64, most_cells / 8, most_cells):
            lattice = self._lattices.finest(max(cells, _FEWEST_CELLS), _COARSEST_CELLS)
            if lattice is not None and lattice is not solved:
                found, solved = solve_on_lattice(self._chain, cost, lattice), lattice
                best = tighter(best, found)
                if best.within(GAP) or time.monotonic() > deadline:
                    break
        return best
