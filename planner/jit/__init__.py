"""Compiling with numba. No other folder imports that library."""

from planner.jit.decorators import inlined, kernel, portable, subroutine
from planner.jit.numba_internals import atomic_load

__all__ = ["atomic_load", "inlined", "kernel", "portable", "subroutine"]
