"""Numbers that formulas look up at run time, such as a table's. Nothing is compiled for them."""

import hashlib
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np


class Data:
    """Equal for equal numbers, and named by their digest, so that it is cheap as part of a key."""

    __slots__ = ("_digest", "_memory")

    def __init__(self, numbers: Iterable[Any]) -> None:
        flat = np.ravel(list(numbers))
        self._memory = np.append(flat.size, flat).astype("<f8")
        self._digest = hashlib.sha256(self._memory.tobytes()).hexdigest()

    def __repr__(self) -> str:
        return self._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Data) and self._digest == other._digest

    @property
    def numbers(self) -> np.ndarray:
        return self._memory[1:]

    @property
    def address(self) -> int:
        """Of the first number. Their count stands just before it."""
        return int(self.numbers.ctypes.data)


def interpolated(values: Data, *axes_and_points: Any) -> Any:
    """Linear in each argument between the points of its axis, and flat beyond them."""
    axes, sides = [axis.numbers for axis in axes_and_points[::2]], []
    for axis, x in zip(axes, axes_and_points[1::2], strict=True):
        low = np.clip(np.searchsorted(axis, x, side="right") - 1, 0, axis.size - 2)
        share = np.clip((x - axis[low]) / (axis[low + 1] - axis[low]), 0.0, 1.0)
        sides.append(((low, 1 - share), (low + 1, share)))
    table, total = values.numbers.reshape([axis.size for axis in axes]), 0.0
    for corner in product(*sides):
        places, shares = zip(*corner, strict=True)
        total = total + table[places] * np.prod(np.broadcast_arrays(*shares), axis=0)
    return total
