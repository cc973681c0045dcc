"""How the engine is compiled and cached."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba.extending import overload, register_jitable

from wearsim.policies.policy import AGE_TOLERANCE, PLANNED
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.network import MONTH_HOURS
from wearsim.sim import draws, hazard, months, operations, roster, storms
from wearsim.sim.protocol import BELIEF_TOLERANCE
from wearsim.sim.workload import MOST_FAILURES_OF_ASSET
from wearsim.support.compilation import compiled

F = TypeVar("F", bound=Callable[..., Any])
Record = Any  # one element of a structured array; its fields are attributes

# The kernel allocates nothing. Counting references to its arrays would cost more than the work, and
# would make threads wait for each other.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_rewrites": True}


def jitable(function: F) -> F:
    """Make a function callable from the kernel."""
    register_jitable(no_cfunc_wrapper=True, **OPTIONS)(function)
    return function


def inlined(function: F) -> F:
    """The same for a small, hot function: passing tuples of arrays in a call would cost more than it does."""
    register_jitable(forceinline=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    return function


# An index that is known not to be negative spares the instructions that would count it from the end.
unsigned: Callable[[int], int] = np.uint64  # type: ignore[assignment]
signed: Callable[[int], int] = np.int64  # type: ignore[assignment]


def cached_kernel(function: Callable[[Any, Any, Any], Any]) -> Any:
    """An entry point that releases the GIL, and is kept on disk.

    The cache notices changes in the function's own folder only. So its name, which names its files in the
    cache, gets a hash of whatever else is compiled into it.
    """
    constants = (list(Column), PLANNED, AGE_TOLERANCE, BELIEF_TOLERANCE, MOST_FAILURES_OF_ASSET, MONTH_HOURS)
    digest = hashlib.sha256(repr(constants).encode())
    shared = (Path(inspect.getfile(module)) for module in (draws, hazard, months, operations, roster, storms))
    for source in (*shared, *sorted(Path(__file__).parent.glob("*.py"))):
        digest.update(source.read_bytes())
    function.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:12]}"
    return compiled(no_cfunc_wrapper=True, **OPTIONS)(function)


def _word(key: Any, purpose: Any, index: Any) -> Any:
    """`draws.word` in machine words, which wrap round by themselves."""
    bits = np.uint64(key) + np.uint64(index * draws.PURPOSES + purpose) * np.uint64(draws.GOLDEN)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(draws.FIRST_MIX)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(draws.SECOND_MIX)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12))


def _share_with_the_agents() -> None:
    """Both engines use these functions, which know nothing of Numba."""
    overload(draws.word, jit_options=OPTIONS | {"forceinline": True}, strict=False)(
        lambda key, purpose, index: _word
    )
    hot: list[Any] = [draws.uniform, draws.exponential, draws.draw_hours, storms.spell, storms.edges_passed]
    hot += [hazard.cumulative_hazard, hazard.hazard_gain, hazard.growth_for, hazard.period_hazard]
    for function in (*hot, hazard.wear_until, roster.duty_hours, roster.duty_until):
        inlined(function)
    for function in (storms.draw_weather, storms.exposure, storms.exposed_until, roster.spell_of_duty):
        jitable(function)


_share_with_the_agents()
