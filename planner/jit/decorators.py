"""The decorators that every compiled function uses."""

import inspect
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from typing import ParamSpec, TypeVar, cast

import numba
from numba.extending import is_jitted, register_jitable

from planner.jit.numba_internals import BARE_OPTIONS, KERNEL_OPTIONS, ignore_literals, stamp_cache_files

P = ParamSpec("P")
R = TypeVar("R")

_portable: set[object] = set()


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, cache on disk, and run without the GIL so that consuming continues."""
    # numba checks a cached kernel against its own file alone, though the cache also holds whatever it calls.
    stamp_cache_files(function, _stamp(function.__module__))
    jit = numba.njit(cache=True, nogil=True, error_model="numpy", **KERNEL_OPTIONS)
    return cast(Callable[P, R], jit(function))


def subroutine(function: Callable[P, R], inline: bool = False) -> Callable[P, R]:
    """A function that only compiled code calls, and that makes no arrays: quicker to compile and to call."""
    compiled = numba.njit(function, error_model="numpy", forceinline=inline, **BARE_OPTIONS)
    ignore_literals(compiled)
    return cast(Callable[P, R], compiled)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A subroutine that is merged into its callers, so that named tuples are not copied at each call."""
    return subroutine(function, inline=True)


def portable(function: Callable[P, R]) -> Callable[P, R]:
    """A function that is inlined in compiled code, and stays plain Python for every other caller."""
    register_jitable(error_model="numpy", forceinline=True, **BARE_OPTIONS)(function)
    _portable.add(function)
    return function


@cache
def _stamp(module: str) -> int:
    """A checksum of the files that a module takes compiled functions and named tuples from, at any depth."""
    stamp = 0
    for name in sorted(set(_compiled_imports(module)) - {module}):
        stamp = zlib.crc32(inspect.getsource(sys.modules[name]).encode(), stamp ^ _stamp(name))
    return stamp


def _compiled_imports(module: str) -> Iterator[str]:
    for value in vars(sys.modules[module]).values():
        compiled = is_jitted(value) or (inspect.isfunction(value) and value in _portable)
        if compiled or (inspect.isclass(value) and hasattr(value, "_fields")):
            yield value.__module__
