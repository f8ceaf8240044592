"""Arrays as a checkpoint holds them."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from stream.travel_times.paths import Singles


class Packed(Struct, frozen=True, array_like=True):
    """The entries of an array that are not zero."""

    positions: bytes = b""
    values: bytes = b""


class Whole(Struct, frozen=True, array_like=True):
    dtype: str
    shape: tuple[int, ...]
    values: bytes


Stored: TypeAlias = tuple[Whole, ...]


def pack(array: Singles) -> Packed:
    positions = np.flatnonzero(array)
    return Packed(positions.astype("<u4").tobytes(), array[positions].astype("<f4").tobytes())


def unpack(packed: Packed, size: int) -> Singles:
    array = np.zeros(size, np.float32)
    array[np.frombuffer(packed.positions, "<u4")] = np.frombuffer(packed.values, "<f4")
    return array


def store(arrays: Iterable[NDArray[Any]]) -> Stored:
    return tuple(Whole(array.dtype.str, array.shape, array.tobytes()) for array in arrays)


def restore(stored: Stored, *otherwise: NDArray[Any]) -> list[NDArray[Any]]:
    arrays = [np.frombuffer(each.values, each.dtype).reshape(each.shape).copy() for each in stored]
    return arrays or list(otherwise)
