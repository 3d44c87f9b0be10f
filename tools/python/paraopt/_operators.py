"""Matrices that are known only by their products with a vector."""

from typing import Any, Optional, Protocol

import numpy as np

from ._arrays import Array, finite_reals, returned_vector
from ._errors import Error


class Operator(Protocol):
    shape: tuple[int, int]  # of this rank's part

    def times(self, x: Array, transposed: bool) -> Array:
        ...


def is_scipy_operator(value: object) -> bool:
    return hasattr(value, "matvec") and len(getattr(value, "shape", ())) == 2


class ScipyOperator:
    """A `LinearOperator`. A symmetric one needs no `rmatvec`."""

    def __init__(self, name: str, operator: Any) -> None:
        self._name = name
        self._operator = operator
        self._has_transpose: Optional[bool] = None
        self.shape = (int(operator.shape[0]), int(operator.shape[1]))

    def times(self, x: Array, transposed: bool) -> Array:
        if transposed and self._has_transpose is None:
            self._has_transpose = self._look_for_transpose(x)
        product = self._operator.rmatvec if transposed and self._has_transpose else self._operator.matvec
        image = returned_vector(self._name, product(x.copy()))  # a product may work in place
        if image.size != self.shape[transposed]:
            raise Error(f"{self._name}: a product has {image.size} values, but the shape is {self.shape}")
        return image

    def _look_for_transpose(self, x: Array) -> bool:
        try:
            self._operator.rmatvec(x.copy())
            return True
        except (AttributeError, NotImplementedError):
            if not self._is_symmetric():
                raise Error(f"{self._name}: it is not symmetric, so it needs an rmatvec too") from None
            return False

    def _is_symmetric(self) -> bool:
        """Whether x·Ay = y·Ax. Each row is first scaled, so that large ones do not hide the others."""
        rounding = 1e-12
        size = self.shape[0]
        if self.shape[1] != size:
            return False
        random = np.random.default_rng(0)
        rows = sum(np.abs(self.times(random.standard_normal(size), False)) for _ in range(4))
        x, y = random.standard_normal((2, size)) / np.sqrt(np.where(rows > 0, rows, 1))
        one, other = x * self.times(y, False), y * self.times(x, False)
        return not abs(one.sum() - other.sum()) > rounding * np.linalg.norm([one, other])


class DiagonalOperator:
    """This rank's part of a diagonal weight."""

    def __init__(self, name: str, diagonal: Any) -> None:
        self._diagonal = finite_reals(name, diagonal).astype(float)
        self.shape = (self._diagonal.size, self._diagonal.size)

    def times(self, x: Array, transposed: bool) -> Array:
        image: Array = self._diagonal * x
        return image
