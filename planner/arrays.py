"""Array types, and the decorators that every compiled function uses."""

import inspect
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from typing import ParamSpec, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, cache on disk, and run without the GIL so that consuming continues."""
    # numba checks a cached kernel against its own file alone, though the cache also holds whatever the
    # kernel calls. It names cache files after the function, so the name carries the other files' stamp.
    function.__qualname__ += f"_{_stamp(function.__module__):08x}"
    jit = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    return cast(Callable[P, R], jit(function))


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """A function that only compiled code calls, and that makes no arrays: quicker to compile and to call."""
    return _subroutine(function, inline=False)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A subroutine that is merged into its callers, so that named tuples are not copied at each call."""
    return _subroutine(function, inline=True)


def _subroutine(function: Callable[P, R], inline: bool) -> Callable[P, R]:
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled = numba.njit(function, error_model="numpy", forceinline=inline, **bare)
    # Left alone, numba compiles it again for each constant that it is called with, and each counter's start.
    typed = compiled.get_call_template
    compiled.get_call_template = lambda args, keywords: typed([*map(numba.types.unliteral, args)], keywords)
    return cast(Callable[P, R], compiled)


@cache
def _stamp(module: str) -> int:
    """A checksum of the files that a module takes compiled functions and named tuples from, at any depth."""
    stamp = 0
    for name in sorted(set(_compiled_imports(module)) - {module}):
        stamp = zlib.crc32(inspect.getsource(sys.modules[name]).encode(), stamp ^ _stamp(name))
    return stamp


def _compiled_imports(module: str) -> Iterator[str]:
    for value in vars(sys.modules[module]).values():
        if is_jitted(value) or (inspect.isclass(value) and hasattr(value, "_fields")):
            yield value.__module__
