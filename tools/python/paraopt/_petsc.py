"""The adapter for petsc4py. Whoever has one of its objects has imported it, so the module need not."""

import sys
from typing import Any, Callable, Optional

import numpy as np

from ._arrays import Array
from ._errors import Error

OPTIONS_PREFIX = "paraopt_"


def _petsc() -> Any:
    return sys.modules.get("petsc4py.PETSc")


def is_matrix(value: object) -> bool:
    return _petsc() is not None and isinstance(value, _petsc().Mat)


def local_values(value: Any, keeps_empty: bool = False) -> Any:
    """Each Vec in `value` becomes a copy of this rank's entries. On a rank that has none, it becomes the number 0."""
    if _petsc() is None:
        return value
    if isinstance(value, _petsc().Vec):
        entries = value.getArray(readonly=True).copy()
        return entries if entries.size > 0 or keeps_empty else 0.0
    if not isinstance(value, (list, tuple)) or len(value) != 2 or not isinstance(value[1], (list, tuple)):
        return value
    times, vectors = value
    if not vectors or not all(isinstance(vector, _petsc().Vec) for vector in vectors):
        return value
    columns = np.array([vector.getArray(readonly=True) for vector in vectors]).T
    return (times, columns) if columns.size > 0 else 0.0


def communicator_of(matrix: Any) -> Any:
    """That of a Mat, in the form of mpi4py. None if it has one rank, or is no Mat."""
    if not is_matrix(matrix) or not matrix or matrix.getComm().getSize() == 1:
        return None
    try:
        return matrix.getComm().tompi4py()
    except ImportError:
        raise Error("matrix: a PETSc Mat on several ranks needs mpi4py") from None


class PetscOperator:
    """A Mat, which lives on the ranks of K."""

    def __init__(self, name: str, matrix: Any, k: Any) -> None:
        if not matrix or not matrix.isAssembled():
            raise Error(f"{name}: the PETSc Mat is not assembled")
        if np.dtype(_petsc().ScalarType).kind == "c":
            raise Error(f"{name}: this PETSc has complex scalars, but the solver needs real ones")
        if matrix.getComm().getSize() != (k.getComm().getSize() if is_matrix(k) else 1):
            raise Error(f"{name}: it must be split among the same ranks as matrix")
        self._matrix = matrix
        self._right, self._left = matrix.createVecs()
        self.shape: tuple[int, int] = matrix.getLocalSize()

    def times(self, x: Array, transposed: bool) -> Array:
        source, image = (self._left, self._right) if transposed else (self._right, self._left)
        source.setArray(x)
        (self._matrix.multTranspose if transposed else self._matrix.mult)(source, image)
        values: Array = image.getArray(readonly=True).copy()
        return values


def shifted_solver_of(k: Any, mass: Any) -> Callable[[float, float], "ShiftedKsp"]:
    if mass is not None and not is_matrix(mass):
        raise Error("mass: matrix is a PETSc Mat, so this must be one too")
    return lambda a, b: ShiftedKsp(_shifted(a, mass, b, k))


class ShiftedKsp:
    """Solves with one matrix a·M + b·K, by a KSP that the options with the prefix `paraopt_` set up.

    Without options it takes conjugate gradients or GMRES, and PETSc's usual preconditioner. Many preconditioners cannot
    be transposed, so the transpose of a non-symmetric matrix gets a KSP of its own.
    """

    def __init__(self, matrix: Any) -> None:
        self._solution, self._right = matrix.createVecs()
        self._is_symmetric = _is_symmetric(matrix)
        self._of_matrix = self._ksp_for(matrix)
        self._of_transpose: Optional[Any] = self._of_matrix if self._is_symmetric else None

    def __call__(self, right: Array, transposed: bool, rtol: float) -> Any:
        if transposed and self._of_transpose is None:
            self._of_transpose = self._ksp_for(self._of_matrix.getOperators()[0].transpose(_petsc().Mat()))
        ksp: Any = self._of_transpose if transposed else self._of_matrix
        self._right.setArray(right)
        self._solution.zeroEntries()
        ksp.setTolerances(rtol=rtol)
        ksp.solve(self._right, self._solution)
        # The library checks the residual of a solve that has run out of iterations, and goes on from there.
        reasons, reason = ksp.ConvergedReason, ksp.getConvergedReason()
        if reason < 0 and reason not in (reasons.DIVERGED_MAX_IT, reasons.DIVERGED_BREAKDOWN):
            name = next((name for name, value in vars(reasons).items() if value == reason), reason)
            raise Error(f"PETSc's KSP failed with {name}; the options with the prefix {OPTIONS_PREFIX} choose another")
        return self._solution

    def _ksp_for(self, matrix: Any) -> Any:
        ksp = _petsc().KSP().create(matrix.getComm())
        ksp.setOptionsPrefix(OPTIONS_PREFIX)
        matrix.setOptionsPrefix(OPTIONS_PREFIX)  # MUMPS reads its options there
        ksp.setOperators(matrix)
        ksp.setType("cg" if self._is_symmetric else "gmres")
        ksp.setFromOptions()
        options = _petsc().Options(OPTIONS_PREFIX)
        if ksp.getType() in ("cg", "gmres", "bcgs") and not any(map(options.hasName, ("ksp_norm_type", "ksp_pc_side"))):
            ksp.setNormType(ksp.NormType.UNPRECONDITIONED)  # the one that the tolerance is on
        ksp.setUp()
        return ksp


def _shifted(a: float, mass: Any, b: float, k: Any) -> Any:
    matrix = k.duplicate(copy=True)
    matrix.scale(b)
    if mass is None:
        matrix.setOption(matrix.Option.NEW_NONZERO_ALLOCATION_ERR, False)  # K may lack a diagonal entry
        matrix.shift(a)
    else:
        matrix.axpy(a, mass)
    return matrix


def _is_symmetric(matrix: Any) -> bool:
    """By one product each way. If that errs, the library finds the residual too large."""
    rounding = 1e-13
    x, image = matrix.createVecs()
    other = image.duplicate()
    x.setArray(np.random.default_rng(matrix.getComm().getRank()).standard_normal(x.getLocalSize()))
    matrix.mult(x, image)
    matrix.multTranspose(x, other)
    other.axpy(-1, image)
    return bool(other.norm() <= rounding * image.norm())
