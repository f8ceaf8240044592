"""Compiling with numba. No other folder imports it."""

from planner.jit.decorators import halted, inlined, kernel, subroutine

__all__ = ["halted", "inlined", "kernel", "subroutine"]
