"""A user's own solver in space, with the operations that `python_space.cpp` asks for."""

from __future__ import annotations

import contextlib
import functools
from typing import Any, Callable, Mapping, Optional

import numpy as np

from . import _petsc
from ._arrays import Array, flat_doubles, is_sparse, returned_vector
from ._errors import Error
from ._operators import DiagonalOperator, Operator, ScipyOperator, is_scipy_operator
from ._ranks import Ranks

# The keywords of the matrices, in the order of the C++ `Space::Matrix`.
MATRICES = ("matrix", "mass", "control", "observation", "output_weight", "terminal_weight", "control_weight")

_MOST_SOLVERS = 32  # more than any run needs; a sweep drops those of its earlier runs

Solve = Callable[[Array, bool, float], Any]


class Space:
    """The matrices that are known by their products alone, a solver for each shift, and the ranks in space."""

    def __init__(self, operators: dict[str, Operator], shifted_solver: Callable[[float, float], Any],
                 ranks: Optional[Ranks]) -> None:
        self.operators = operators
        self.ranks = ranks
        self.rank, self.size = (0, 1) if ranks is None else (ranks.rank, ranks.size)
        self.shapes = [operators[name].shape if name in operators else None for name in MATRICES]
        self._solver_for = functools.lru_cache(_MOST_SOLVERS)(functools.partial(_checked_solver, shifted_solver))

    def multiply(self, which: int, transposed: bool, values: bytearray, count: int) -> Array:
        """`values` has the vectors one after the other, and so has the result."""
        operator = self.operators[MATRICES[which]]
        rows, columns = operator.shape[::-1] if transposed else operator.shape
        vectors = np.frombuffer(values).reshape(count, columns)
        # The solver takes eight vectors at a time, and fills up with zeros or with repeats.
        kinds = np.array([vectors.any(axis=1), [True, *(vectors[1:] != vectors[:-1]).any(axis=1)]], dtype=float)
        self.sum(kinds.ravel().data)
        images = np.zeros((count, rows))
        with self._collective():
            for j, (is_nonzero, is_new) in enumerate(kinds.T):
                if is_nonzero:
                    images[j] = operator.times(vectors[j], transposed) if is_new else images[j - 1]
        return flat_doubles(images)

    def set_up(self, a: float, b: float) -> None:
        self._meet()
        with self._collective():
            self._solver_for(a, b)

    def solve(self, a: float, b: float, right: bytearray, transposed: bool, rtol: float) -> Array:
        self._meet()
        with self._collective():
            solution = self._solver_for(a, b)(np.frombuffer(right), transposed, rtol)
        if isinstance(solution, tuple):
            raise Error("shifted_solver: its solve must return the solution alone, and not a tuple as SciPy's cg does")
        return returned_vector("shifted_solver", _petsc.local_values(solution))

    def sum(self, values: memoryview) -> None:
        if self.ranks is not None:
            self.ranks.sum(values)

    def _meet(self) -> None:
        if self.ranks is not None:
            self.ranks.vote()

    def _collective(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext() if self.ranks is None else self.ranks.in_foreign_work()


def ranks_in_space(keywords: Mapping[str, Any], in_time: Optional[Ranks]) -> Optional[Ranks]:
    """The ranks that share a PETSc matrix K, if they are several."""
    comm = _petsc.communicator_of(keywords.get("matrix"))
    if comm is None:
        return None
    ranks = Ranks(comm, "in space")
    if in_time is not None and ranks.shares_others_with(in_time):
        raise Error("comm: it must join the ranks that hold the same rows of K, but it has several ranks of the "
                    "communicator of K; split MPI.COMM_WORLD both ways")
    return ranks


def space_of(keywords: Mapping[str, Any], ranks: Optional[Ranks]) -> Optional[Space]:
    """None if the library's own solvers can do the work."""
    operators = {name: operator for name in MATRICES
                 if (operator := _operator_of(name, keywords.get(name), keywords.get("matrix"), ranks)) is not None}
    shifted_solver = keywords.get("shifted_solver")
    if shifted_solver is None and not operators:
        return None
    if keywords.get("dynamics") is not None:
        raise Error("dynamics: a non-linear problem factorises its own Jacobians, so it takes no shifted_solver, no "
                    "LinearOperator and no PETSc matrix")
    if shifted_solver is None:
        if not _petsc.is_matrix(keywords.get("matrix")):
            raise Error(f"{next(iter(operators))}: it is known only by its products, so give shifted_solver too, or a "
                        "PETSc Mat as matrix")
        shifted_solver = _petsc.shifted_solver_of(keywords["matrix"], keywords.get("mass"))
    if not callable(shifted_solver):
        raise Error(f"shifted_solver: expected a function of a and b, got the type {type(shifted_solver).__name__}")
    for name in ("solution", "signals"):
        if ranks is not None and keywords.get(name) is not None:
            raise Error(f"{name}: no rank in space holds a whole vector to write; each finds its rows in the result")
    return Space(operators, shifted_solver, ranks)


def _operator_of(name: str, value: Any, k: Any, ranks: Optional[Ranks]) -> Optional[Operator]:
    if _petsc.is_matrix(value):
        return _petsc.PetscOperator(name, value, k)
    if is_scipy_operator(value):
        if ranks is not None:
            raise Error(f"{name}: K is split among ranks, so this must be a PETSc Mat too")
        return ScipyOperator(name, value)
    if ranks is not None and name.endswith("_weight") and not is_sparse(value):
        diagonal = _petsc.local_values(value, keeps_empty=True)
        return DiagonalOperator(name, diagonal) if np.ndim(diagonal) == 1 else None
    return None


def _checked_solver(shifted_solver: Callable[[float, float], Any], a: float, b: float) -> Solve:
    solve: Solve = shifted_solver(a, b)
    if not callable(solve):
        raise Error("shifted_solver: it must return a function solve(right, transposed, rtol), "
                    f"got the type {type(solve).__name__}")
    return solve
