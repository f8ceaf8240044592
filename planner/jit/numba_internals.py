"""Every use of numba's private and low-level parts. Check each before raising its pin in pyproject.toml."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic

KERNEL_OPTIONS = {"no_cfunc_wrapper": True}
BARE_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
"""No entry from Python, and no counting of references to arrays."""


def stamp_cache_files(function: Callable[..., Any], stamp: int) -> None:
    """numba names cache files after the function, so another stamp means other files."""
    function.__qualname__ += f"_{stamp:08x}"


def ignore_literals(compiled: Any) -> None:
    """Left alone, numba compiles a function again for each constant argument, and each counter's start."""
    typed = compiled.get_call_template
    compiled.get_call_template = lambda args, keywords: typed([*map(numba.types.unliteral, args)], keywords)


def _atomic_load(_typing_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.load_atomic(data, "monotonic", 8)

    return numba.types.int64(array), generate


atomic_load = intrinsic(_atomic_load)
