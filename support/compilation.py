"""Compilation with Numba, behind a cache that is never stale and never in the way.

Numba renews cached code only when the function's own file changes, though that code holds copies of
the functions, constants and named tuples of other files. Here a change anywhere in the package does.
That takes private parts of Numba. If a release moves them, nothing is cached and each process compiles.
"""

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba

from wearsim.support.progress import announce

try:
    from numba.core.caching import FunctionCache
except ImportError:
    FunctionCache = object

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(**options: object) -> Callable[[Function], Function]: ...
def compiled(function: Function | None = None, /, **options: object) -> object:
    """`numba.njit`, cached and free of the GIL. Use it bare, or with njit's options."""
    if function is None:
        return functools.partial(_compile, options=options)
    return _compile(function, options)


# For code that allocates nothing, where counting references to arrays would cost more than the work.
_BARE = {"_nrt": False, "error_model": "numpy", "no_rewrites": True, "no_cfunc_wrapper": True}


def bare(function: Function) -> Function:
    """`compiled`, for a function that is given all the room it needs."""
    return _compile(function, dict(_BARE))


def bare_inner(function: Function) -> Function:
    """The same for one that only compiled code calls, which then compiles several times as fast."""
    return _compile(function, _BARE | {"no_cpython_wrapper": True, "forceinline": True})


def _compile(function: Function, options: dict[str, object]) -> Function:
    dispatcher = numba.njit(**{"nogil": True, **options})(function)
    # Numba tries the package's folder, then the user's. If neither can be written, each process compiles.
    with contextlib.suppress(RuntimeError, OSError, AttributeError, TypeError):
        if hasattr(dispatcher._cache, "load_overload"):
            dispatcher._cache = _PackageCache(function)
    return cast(Function, dispatcher)


class _PackageCache(FunctionCache):  # type: ignore[misc]
    """A function's cached code, valid while the sources of `folders` stay as they are."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.folders = _source_folders(function)
        del self._cache_file._source_stamp  # fails if it has moved, where setting it would leave code stale
        self._cache_file._source_stamp = sorted(_digest(folder) for folder in self.folders)

    def load_overload(self, signature: object, context: object) -> object:
        try:
            code = super().load_overload(signature, context)
        except Exception:  # a damaged entry, or one that names a class since renamed
            code = None
            with contextlib.suppress(OSError):
                self.flush()
        if code is None:
            _announce_once()
        return code

    def save_overload(self, signature: object, code: object) -> None:
        with contextlib.suppress(OSError):  # a full disk only costs the next run a compilation
            super().save_overload(signature, code)


def _source_folders(function: Callable[..., Any]) -> set[Path]:
    """The function's package, and those behind the compiled functions that its module has imported."""
    folders = {Path(inspect.getfile(function)).parent}
    for value in function.__globals__.values():
        if numba.extending.is_jitted(value) and isinstance(value._cache, _PackageCache):
            folders |= value._cache.folders
    return folders


@functools.cache
def _digest(folder: Path) -> str:
    sources = b"\0".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()


@functools.cache
def _announce_once() -> None:
    announce("Compiling for this machine. Later runs skip this.")
