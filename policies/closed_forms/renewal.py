"""Weibull wear where a failure renews the asset, so that its age becomes a distribution."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.age_grid import AgeGrid, plan_grids
from wearsim.policies.closed_forms.renewal_equation import Renewals, cells_needed, solve_renewals
from wearsim.policies.closed_forms.wear import Step, hazard_gain
from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

_BATCH_NUMBERS = 2_000_000


class Lives(NamedTuple):
    """The distinct lifetime laws of a batch, as [law, 1], and the resolution that they share."""

    scale: Floats
    shape: Floats
    grid: AgeGrid
    cells: int

    def renewals(self, ageing: float) -> Renewals:
        return solve_renewals(self.shape, ageing / self.scale, self.cells)


def first_failure(age: Floats, mesh: Floats, shape: Floats) -> Floats:
    """The chance [asset, n, cell] that an asset of each age has failed by each point of the mesh."""
    return -np.expm1(-hazard_gain(age[:, :, None], mesh[:, None, :], shape[:, :, None]))


def renewal_batches(
    study: Study, kind: AssetType, assets: Ints, most: int
) -> Iterator[tuple[Ints, Lives, Ints]]:
    """Batches of (assets, their laws, each asset's law).

    An asset's resolution depends on its own numbers alone, so every caller gets the same figures for it.
    """
    scale, shape = study.assets.scale[assets], study.assets.shape[assets]
    ageing = kind.effect("ageing")
    moving = ageing[ageing > 0] if ageing.any() else np.ones(1)
    knee, dense, nodes = plan_grids(shape, moving.min() / scale, study.horizon * moving.max() / scale)
    cells = cells_needed(shape, moving.max() / scale)
    for size, mesh in np.unique(np.column_stack([nodes, cells]), axis=0).tolist():
        alike = np.flatnonzero((nodes == size) & (cells == mesh))
        alike = alike[np.lexsort((shape[alike], scale[alike]))]
        step = max(1, min(most, _BATCH_NUMBERS // ((size + mesh) ** 2 * len(ageing))))
        for batch in (alike[start : start + step] for start in range(0, len(alike), step)):
            _, first, law = np.unique(
                scale[batch] + 1j * shape[batch], return_index=True, return_inverse=True
            )
            each = batch[first, None]
            yield (
                assets[batch],
                Lives(scale[each], shape[each], AgeGrid(knee[each], dense[each], size), mesh),
                law,
            )


class RenewalWear:
    """The state is (age if it never failed, the chance of that, the other masses on the age grid).

    The part that never failed is followed exactly; it is all there is while failures are rare.
    """

    def __init__(self, kind: AssetType, age: Floats, lives: Lives, law: Ints) -> None:
        self._age, self._lives, self._law = age, lives, law
        self._restore, self._ageing = kind.effect("restore"), kind.effect("ageing")
        by_ageing = {ageing: _after_first_failure(lives, ageing) for ageing in set(self._ageing.tolist())}
        meshes, outcomes = zip(*(by_ageing[ageing] for ageing in self._ageing.tolist()), strict=True)
        self._mesh, self._outcome = np.array(meshes), np.array(outcomes)
        restores = {True: self._restore} | ({False: 0 * self._restore} if kind.decides_once else {})
        self._grid_outcome = {
            fresh: np.array(
                [_from_grid(lives, *each) for each in zip(restore, meshes, outcomes, strict=True)]
            )
            for fresh, restore in restores.items()
        }

    def start(self) -> Floats:
        state = np.zeros((len(self._age), 1, 2 + self._lives.grid.nodes))
        state[:, 0, 0], state[:, 0, 1] = self._age, 1.0
        return state

    def step(self, state: Floats, action: Ints, *, fresh: bool) -> Step:
        law, restore = self._law, fresh * self._restore[action, None]
        scale, shape, mesh = self._lives.scale[law], self._lives.shape[law], self._mesh[action, law]
        age, replaced = state[..., 0] * (1 - restore), restore == 1
        unfailed, others = np.where(replaced, 1.0, state[..., 1]), state[..., 2:] * ~replaced[..., None]
        failed_by = first_failure(age / scale, mesh, shape) * unfailed[..., None]
        outcome = failed_by @ self._outcome[action, law] + others @ self._grid_outcome[fresh][action, law]
        exact = np.stack([age + self._ageing[action, None], unfailed - failed_by[..., -1]], axis=-1)
        failures = np.maximum(outcome[..., 0], 0)
        return Step(np.concatenate([exact, outcome[..., 1:]], axis=-1), failures, np.ones_like(age))


def _after_first_failure(lives: Lives, ageing: float) -> tuple[Floats, Floats]:
    """The mesh, and the map [law, cell, 1 + node] from first failures to (failures, masses at the end)."""
    renewals = lives.renewals(ageing)
    edges, masses = renewals.slices()
    on_grid = renewals.survivors @ (masses @ lives.grid.spread((edges[:, 1:] + edges[:, :-1]) / 2))
    return renewals.mesh, np.concatenate([renewals.failures[..., None], on_grid], axis=-1)


def _from_grid(lives: Lives, restore: float, mesh: Floats, outcome: Floats) -> Floats:
    """The map [law, node, 1 + node] from masses at a period's start to (failures, masses at its end)."""
    age = lives.grid.ages() * (1 - restore)
    failed_by = first_failure(age, mesh, lives.shape)
    result: Floats = failed_by @ outcome
    result[..., 1:] += (1 - failed_by[..., -1:]) * lives.grid.spread(age + mesh[:, -1:])
    return result
