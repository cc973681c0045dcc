"""Ageing where a failure renews the asset, so that its age becomes a distribution."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.age_grid import AgeGrid, plan_grids
from wearsim.policies.closed_forms.renewal_equation import Renewals, cells_needed, solve_renewals
from wearsim.policies.closed_forms.wear import Step, Value
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.lives import Life
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

_BATCH_NUMBERS = 2_000_000


class RenewalLaws(NamedTuple):
    """A batch's distinct pairs of scale and shape, each a law, as [law, 1], and their shared resolution."""

    life: Life
    scale: Floats
    shape: Floats
    grid: AgeGrid
    cells: int

    def renewals(self, ageing: float) -> Renewals:
        return solve_renewals(self.life, self.shape, ageing / self.scale, self.cells)

    def first_failure(self, age: Floats, mesh: Floats, law: Ints | slice = slice(None)) -> Floats:
        """The chance [law, n, cell] that an asset of each age has failed by each point of the mesh."""
        return -np.expm1(-self.life.hazard_gain(age[:, :, None], mesh[:, None, :], self.shape[law, :, None]))


def renewal_batches(
    study: Study, kind: AssetType, assets: Ints, most: int
) -> Iterator[tuple[Ints, RenewalLaws, Ints]]:
    """Batches of (assets, their laws, each asset's law).

    An asset's resolution depends on its own numbers alone, so every caller gets the same figures for it.
    """
    scale, shape = study.assets.scale[assets], study.assets.shape[assets]
    life, ageing = kind.life, kind.effect("ageing")
    assert life is not None
    moving = ageing[ageing > 0] if ageing.any() else np.ones(1)
    knee, dense, nodes = plan_grids(life, shape, moving.min() / scale, study.horizon * moving.max() / scale)
    cells = cells_needed(life, shape, moving.max() / scale)
    for size, mesh in np.unique(np.column_stack([nodes, cells]), axis=0).tolist():
        alike = np.flatnonzero((nodes == size) & (cells == mesh))
        alike = alike[np.lexsort((shape[alike], scale[alike]))]
        step = max(1, min(most, _BATCH_NUMBERS // ((size + mesh) ** 2 * len(ageing))))
        for batch in (alike[start : start + step] for start in range(0, len(alike), step)):
            _, first, law = np.unique(
                scale[batch] + 1j * shape[batch], return_index=True, return_inverse=True
            )
            each = batch[first, None]
            grid = AgeGrid(knee[each], dense[each], size)
            yield assets[batch], RenewalLaws(life, scale[each], shape[each], grid, mesh), law


class ExpectedRenewal:
    """The state is (age if it never failed, the chance of that, the other masses on the age grid).

    The part that never failed is followed exactly; it is all there is while failures are rare.
    """

    def __init__(self, kind: AssetType, age: Floats, laws: RenewalLaws, law: Ints) -> None:
        self._age, self._laws, self._law = age, laws, law
        self._restore, self._ageing = kind.effect("restore"), kind.effect("ageing")
        by_ageing = {ageing: _after_first_failure(laws, ageing) for ageing in set(self._ageing.tolist())}
        meshes, outcomes = zip(*(by_ageing[ageing] for ageing in self._ageing.tolist()), strict=True)
        self._mesh, self._outcome = np.array(meshes), np.array(outcomes)
        restores = {True: self._restore} | ({False: 0 * self._restore} if kind.decides_once else {})
        self._grid_outcome = {
            fresh: np.array([_from_grid(laws, *each) for each in zip(restore, meshes, outcomes, strict=True)])
            for fresh, restore in restores.items()
        }

    def start(self) -> Floats:
        state = np.zeros((len(self._age), 1, 2 + self._laws.grid.nodes))
        state[:, 0, 0], state[:, 0, 1] = self._age, 1.0
        return state

    def step(self, state: Floats, action: Ints, *, fresh: bool) -> Step:
        law, restore = self._law, fresh * self._restore[action, None]
        scale, mesh = self._laws.scale[law], self._mesh[action, law]
        age, replaced = state[..., 0] * (1 - restore), restore == 1
        unfailed, others = np.where(replaced, 1.0, state[..., 1]), state[..., 2:] * ~replaced[..., None]
        failed_by = self._laws.first_failure(age / scale, mesh, law) * unfailed[..., None]
        outcome = failed_by @ self._outcome[action, law] + others @ self._grid_outcome[fresh][action, law]
        exact = np.stack([age + self._ageing[action, None], unfailed - failed_by[..., -1]], axis=-1)
        failures = np.maximum(outcome[..., 0], 0)
        return Step(np.concatenate([exact, outcome[..., 1:]], axis=-1), failures, np.ones_like(age))

    def mean_of(self, value: Value, state: Floats) -> Floats:
        on_grid = value((self._laws.grid.ages() * self._laws.scale)[self._law])
        return np.asarray(
            value(state[..., 0]) * state[..., 1] + (state[..., 2:] @ on_grid[..., None])[..., 0]
        )


def _after_first_failure(laws: RenewalLaws, ageing: float) -> tuple[Floats, Floats]:
    """The mesh, and the map [law, cell, 1 + node] from first failures to (failures, masses at the end)."""
    renewals = laws.renewals(ageing)
    edges, masses = renewals.slices()
    on_grid = renewals.survivors @ (masses @ laws.grid.spread((edges[:, 1:] + edges[:, :-1]) / 2))
    return renewals.mesh, np.concatenate([renewals.failures[..., None], on_grid], axis=-1)


def _from_grid(laws: RenewalLaws, restore: float, mesh: Floats, outcome: Floats) -> Floats:
    """The map [law, node, 1 + node] from masses at a period's start to (failures, masses at its end)."""
    age = laws.grid.ages() * (1 - restore)
    failed_by = laws.first_failure(age, mesh)
    result: Floats = failed_by @ outcome
    result[..., 1:] += (1 - failed_by[..., -1:]) * laws.grid.spread(age + mesh[:, -1:])
    return result
