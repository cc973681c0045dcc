"""A `Life`'s two formulas as machine code, which the kernels call by address.

So the kernels are the same whatever lives there are: a new one adds nothing to their compilation, and
cannot make their cache stale.
"""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import get_cython_function_address, intrinsic, overload

from wearsim.scenarios.lives import Life
from wearsim.sim import hazard
from wearsim.sim.compiled.jit import OPTIONS, Record, inlined
from wearsim.support.compilation import compiled

_SIGNATURE = types.float64(types.float64, types.float64)


def curve_fields(life: Life) -> dict[str, float]:
    """What an asset's record holds of its life. Addresses are of this process, and a power law needs none."""
    if life.is_power_law:
        return {}
    curve = hazard.curve_of(life, math.nan)
    addresses = {
        name: _machine_code(getattr(curve, name)).address for name in ("cumulative_hazard", "age_at")
    }
    return addresses | {"hazard_factor": curve.factor}


@inlined
def curve_in(asset: Record) -> hazard.HazardCurve:
    return hazard.HazardCurve(
        asset.shape, asset.age_at == 0, asset.cumulative_hazard, asset.age_at, asset.hazard_factor
    )


@cache  # which also keeps the code alive
def _machine_code(formula: Callable[..., Any]) -> Any:
    for name in formula.__code__.co_names:
        _link_special_function(name)
    dispatcher: Any = compiled(error_model="numpy")(formula)
    dispatcher.compile(_SIGNATURE)
    return types.CompileResultWAP(dispatcher.overloads[_SIGNATURE.args])


@cache
def _link_special_function(name: str) -> None:
    """If `scipy.special` has a real function of this name, have Numba call SciPy's own C code for it."""
    from scipy import special
    from scipy.special import cython_special

    count = getattr(getattr(special, name, None), "nin", 0)
    declaration = f'"double ({"double, " * count}int '  # Cython adds a flag, for which 0 will do
    for export, capsule in cython_special.__pyx_capi__.items():
        if re.fullmatch(rf"(__pyx_fuse_[\d_]+)?{name}", export) and declaration in repr(capsule):
            symbol = f"wearsim_special_{name}"  # cached code finds it by this name
            binding.add_symbol(symbol, get_cython_function_address(cython_special.__name__, export))
            function = types.ExternalFunction(symbol, types.float64(*[types.float64] * count, types.intc))
            overload(getattr(special, name))(_calling(function))


def _calling(function: Any) -> Callable[..., Any]:
    return lambda *numbers: lambda *numbers: function(*numbers, 0)


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, value: Any, shape: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 2)
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.float64, types.float64), write


@overload(hazard.evaluate, jit_options=OPTIONS | {"forceinline": True}, strict=False)  # type: ignore[untyped-decorator]
def _evaluate(formula: Any, value: Any, shape: Any) -> Any:
    return lambda formula, value, shape: _call(formula, value, shape)
