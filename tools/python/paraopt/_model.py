"""A user's g(t, y) and its Jacobian, in the forms that `python_model.cpp` calls."""

import functools
from typing import Any

import numpy as np

from ._arrays import Array, flat_doubles, is_sparse, reals, returned_vector
from ._data import Held
from ._errors import Error


def held_dynamics(g: Any, is_vectorized: bool) -> Held:
    if not callable(g):
        raise Error(f"dynamics: expected a function of t and y, got the type {type(g).__name__}")

    def one_by_one(times: bytearray, states: bytearray) -> Array:
        t = np.frombuffer(times).tolist()
        y = np.frombuffer(states).reshape(len(t), -1)
        values = np.empty_like(y)
        for k, time in enumerate(t):
            value = g(time, y[k])
            if type(value) is not np.ndarray or value.dtype != float or value.shape != y.shape[1:]:
                value = _checked_vector(value, time, y.shape[1])
            values[k] = value
        return values.reshape(-1)

    def all_at_once(times: bytearray, states: bytearray) -> Array:
        t = np.frombuffer(times)
        y = np.frombuffer(states).reshape(t.size, -1).T
        values = reals(f"dynamics at t = {t[0]:g}", g(t, y))
        if np.atleast_2d(values).shape != y.shape:
            raise Error(f"dynamics returned the shape {values.shape} for the times from t = {t[0]:g}; with "
                        f"vectorized=True it must return a column for each time, in the shape {y.shape} of y")
        return flat_doubles(values.T)

    return ("dynamics", all_at_once if is_vectorized else one_by_one)


def _checked_vector(value: Any, time: float, size: int) -> Array:
    vector = returned_vector(f"dynamics at t = {time:g}", value)
    if vector.size != size:
        raise Error(f"dynamics returned {vector.size} components at t = {time:g}, but y has {size}")
    return vector


def held_jacobian(jacobian: Any) -> Held:
    """It may also be a constant matrix, as for `scipy.integrate.solve_ivp`."""
    if not callable(jacobian) and not is_sparse(jacobian):
        jacobian = reals("jacobian", jacobian)

    def compressed(time: float, state: bytearray) -> tuple[bool, Array, Array, Array]:
        """Whether it is stored by rows, and its three arrays."""
        y = np.frombuffer(state)
        matrix = jacobian(time, y) if callable(jacobian) else jacobian
        if type(matrix) is not np.ndarray or matrix.dtype != float or matrix.shape != (y.size, y.size):
            matrix = _checked_matrix(matrix, time, y.size)
        if isinstance(matrix, np.ndarray):
            return (True, *_entries_of_dense(matrix))
        starts, indices = (np.ascontiguousarray(part, np.intc) for part in (matrix.indptr, matrix.indices))
        return matrix.format == "csr", starts, indices, flat_doubles(matrix.data)

    return ("jacobian", compressed)


def _checked_matrix(value: Any, time: float, size: int) -> Any:
    """A real array, or a real sparse matrix in a compressed format."""
    name = f"jacobian at t = {time:g}"
    matrix: Any = value if is_sparse(value) else np.atleast_2d(reals(name, value))
    if matrix.shape != (size, size):
        raise Error(f"{name}: expected the shape {(size, size)}, got {matrix.shape}")
    if not isinstance(matrix, np.ndarray):
        matrix = matrix if matrix.format in ("csr", "csc") else matrix.tocsr()
        reals(name, matrix.data)
    return matrix


def _entries_of_dense(matrix: Array) -> tuple[Array, Array, Array]:
    most_rows_kept_whole = 12  # to find the zeros of so small a matrix takes longer than to keep them
    if len(matrix) <= most_rows_kept_whole:
        return (*_full_pattern(len(matrix)), flat_doubles(matrix))
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
    return starts.astype(np.intc), columns.astype(np.intc), flat_doubles(matrix[rows, columns])


@functools.lru_cache(maxsize=None)
def _full_pattern(size: int) -> tuple[Array, Array]:
    return np.arange(0, size * size + 1, size, dtype=np.intc), np.tile(np.arange(size, dtype=np.intc), size)
