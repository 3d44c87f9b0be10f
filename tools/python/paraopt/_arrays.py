"""Turns whatever a user gives as numbers into plain NumPy arrays."""

import operator
import sys
from typing import Any, Callable, Optional

import numpy as np
from numpy.typing import NDArray

from ._errors import Error

Array = NDArray[Any]


def is_sparse(value: object) -> bool:
    # Whoever has a sparse matrix has imported SciPy, so the module need not.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def numbers(name: str, value: Any) -> Array:
    """`value` as an array of any real or complex type. An array is not copied."""
    if is_sparse(value):
        value = value.toarray()
    if type(value) is not np.ndarray and isinstance(value, np.ndarray) and np.any(getattr(value, "mask", False)):
        raise Error(f"{name}: it has masked values")
    try:
        array = _regular_array(value)
        if array.dtype == object:  # such as fractions
            array = np.array([complex(item + 0) for item in array.flat]).reshape(array.shape)
            array = array if array.imag.any() else array.real
    except (TypeError, ValueError, OverflowError):
        raise Error(f"{name}: expected numbers in a regular array, got {_described(value)}") from None
    if array.dtype.kind not in "biufc":
        raise Error(f"{name}: expected numbers, got {_described(value)}")
    return array


def reals(name: str, value: Any) -> Array:
    """The same as `numbers`, but it refuses complex ones."""
    array = numbers(name, value)
    if array.dtype.kind == "c":
        raise Error(f"{name}: expected real numbers, got complex ones")
    return array


def finite_reals(name: str, value: Any) -> Array:
    array = reals(name, value)
    if not np.isfinite(array).all():
        raise Error(f"{name}: expected finite numbers, got {array[~np.isfinite(array)].flat[0]}")
    return array


def flat_doubles(array: Array) -> Array:
    """The entries of a real array, row by row, as the compiled module reads them."""
    flat = np.ascontiguousarray(array, np.float64).ravel()
    return flat if flat.flags.aligned else flat.copy()


def returned_vector(name: str, value: Any) -> Array:
    """What a user's function returned, as a flat vector. It may be a row or a column."""
    array = value if type(value) is np.ndarray and value.dtype == np.float64 else reals(name, value)
    if array.size not in array.shape and array.ndim > 0:
        raise Error(f"{name}: expected a vector, got the shape {array.shape}")
    return flat_doubles(array)


def without_repeats(array: Array) -> Array:
    """A view in which each dimension that broadcasting has stretched has length 1 again."""
    return array[tuple(slice(0, 1) if stride == 0 else slice(None) for stride in array.strides)]


def carrier_of_error_state() -> Optional[Callable[[], object]]:
    """What gives another thread this one's `np.errstate`. From NumPy 2 on, the context variables do that."""
    state = np.geterr()
    if not np.__version__.startswith("1.") or state == dict(divide="warn", over="warn", under="ignore", invalid="warn"):
        return None
    handler = np.geterrcall()
    return lambda: (np.seterr(**state), np.seterrcall(handler))


def _regular_array(value: Any) -> Array:
    if isinstance(value, (list, tuple)) and value and isinstance(value[0], (list, tuple, np.ndarray)):
        # Old versions of NumPy only warn of rows that differ in length.
        if len({operator.length_hint(row, -1) for row in value}) > 1:
            raise ValueError
    return np.asarray(value)


def _described(value: object) -> str:
    longest = 40
    text = " ".join(repr(value).split())
    return text if len(text) <= longest else f"the {type(value).__name__} {text[:longest]}..."
