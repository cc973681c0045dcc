"""How the engine is compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba import njit
from numba.extending import overload, register_jitable

from wearsim.policies.policy import AGE_TOLERANCE, PLANNED
from wearsim.scenarios.metrics import Column
from wearsim.sim import draws, hazard, storms

F = TypeVar("F", bound=Callable[..., Any])
Record = Any  # one element of a structured array; its fields are attributes

# The kernel allocates nothing. Counting references to its arrays would cost more than the work, and
# would make threads wait for each other.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def compiled(function: F) -> F:
    """Make a function callable from the kernel."""
    register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)
    return function


def inlined(function: F) -> F:
    """The same for a small, hot function: passing tuples of arrays in a call would cost more than it does."""
    register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    return function


def cached_kernel(function: Callable[[Any, Any, Any], int]) -> Any:
    """An entry point that releases the GIL, and is kept on disk.

    Numba would notice changes only in this file. It does key its cache on the values that a closure
    holds, so this one holds a hash of everything that is compiled into it.
    """
    sources = _sources_hash()

    def kernel(world: Any, work: Any, keys: Any) -> int:
        return function(world, work, keys) if sources else 0

    try:
        return njit(cache=True, nogil=True, **_OPTIONS)(kernel)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return njit(nogil=True, **_OPTIONS)(kernel)


def _sources_hash() -> int:
    folder = Path(__file__).parent
    digest = hashlib.sha256(repr((list(Column), PLANNED, AGE_TOLERANCE)).encode())
    for path in sorted([*folder.glob("*.py"), *folder.parent.glob("*.py")]):
        if path.parent == folder or path.stem in ("draws", "hazard", "protocol", "storms", "workload"):
            digest.update(path.read_bytes())
    return int.from_bytes(digest.digest()[:7]) + 1


def _word(key: Any, purpose: Any, index: Any) -> Any:
    """`draws.word` in machine words, which wrap round by themselves."""
    bits = np.uint64(key) + np.uint64(index * draws.PURPOSES + purpose) * np.uint64(draws.GOLDEN)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(draws.FIRST_MIX)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(draws.SECOND_MIX)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12))


overload(draws.word, jit_options=_OPTIONS | {"forceinline": True}, strict=False)(
    lambda key, purpose, index: _word
)
for _shared in (draws.uniform, draws.exponential, draws.draw_hours, storms.spell, storms.edges_passed):
    inlined(_shared)
for _shared in (storms.draw_weather, storms.exposure, storms.exposed_until):
    compiled(_shared)
for _shared in (hazard.hazard_gain, hazard.growth_for, hazard.wear_until, hazard.period_hazard):
    compiled(_shared)
