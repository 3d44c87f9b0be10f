"""The columns of a result, as `column.cpp` packs them."""

from typing import Any, Sequence

import numpy as np

from ._arrays import Array

_FROM_NUMBERS = -1  # marks a stretch of rows whose values are real numbers


def array_of(values: Sequence[Any]) -> Array:
    """NumPy's usual type for these values. Text or truth values beside others, such as NaN, stay objects."""
    types = set(map(type, values))
    return np.array(values, dtype=object if len(types) > 1 and not types <= {int, float} else None)


class PackedColumn:
    """A column that is unpacked when it is first used, since text for millions of rows takes long."""

    def __init__(self, numbers: Any, values: list[Any], stretches: Any) -> None:
        self._numbers = np.frombuffer(numbers, np.float64)
        self._values = values
        self._stretches = np.frombuffer(stretches, np.int64).reshape(-1, 2)

    def unpacked(self, shape: tuple[int, ...]) -> Array:
        """An array that broadcasts to `shape`."""
        if not self._values:
            return self._numbers.reshape(shape)
        if len(self._stretches) == 1:
            return np.array(self._values[0])
        indices, lengths = self._stretches.T
        if self._numbers.size == 0:
            return np.repeat(array_of(self._values)[indices], lengths).reshape(shape)
        column = np.repeat(array_of([*self._values, np.nan])[indices], lengths)
        column[np.repeat(indices == _FROM_NUMBERS, lengths)] = self._numbers
        return column.reshape(shape)
