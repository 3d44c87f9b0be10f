"""test_ranks.py runs this under mpirun, with the number of ranks in space. Each rank checks its own results."""

import sys
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

import paraopt

world, in_space = MPI.COMM_WORLD, int(sys.argv[1])
space, time = world.Split(world.rank // in_space), world.Split(world.rank % in_space)
is_last = world.rank == world.size - 1


def own(size):
    return slice(*PETSc.Vec().createMPI(size, comm=space).getOwnershipRange())


def distributed(value):
    if sp.issparse(value):
        rows = value.tocsr()[own(value.shape[0])]
        return PETSc.Mat().createAIJ(value.shape, csr=(rows.indptr, rows.indices, rows.data), comm=space)
    if not isinstance(value, np.ndarray):
        return value
    vector = PETSc.Vec().createMPI(value.size, comm=space)
    vector.setArray(value[own(value.size)])
    return vector


def on_ranks(keywords):
    return {name: distributed(value) for name, value in keywords.items()} | {"comm": time}


def band(size, *diagonals):
    return sp.diags(diagonals, [-1, 0, 1], (size, size), format="csr")


size = 13
random = np.random.default_rng(0)
rod = dict(matrix=band(size, -9, 18, -9), mass=band(size, 0.2, 0.7, 0.2), y_init=random.standard_normal(size),
           gamma=0.05, intervals=4, fine="ie-fdto:2", rtol=1e-7, accelerate="krylov")
# With two controls and three outputs, some ranks have none.
steered = dict(rod, matrix=band(size, -11, 18, -7), control=sp.csr_matrix(random.standard_normal((size, 2))),
               observation=sp.identity(size, format="csr")[[1, 6, 11]], y_desired=random.standard_normal(3))


def check_agreement():
    for keywords in (dict(rod, y_desired=1, fine="radau2:1", intervals=2),
                     dict(rod, objective="terminal", y_target=random.standard_normal(size), gamma=1),
                     dict(steered, objective="combined", output_weight=band(3, 0.3, 1, 0.3), terminal_weight=2,
                          control_weight=band(2, 0.2, 1, 0.2), fast=True),
                     dict(steered, control_weight=np.array([1.0, 2]), u_min=-0.2, u_max=np.array([0.1, 0.3]))):
        shared, alone = paraopt.solve(**on_ranks(keywords)), paraopt.solve(**keywords)
        assert shared.converged and shared.cost == pytest.approx(alone.cost, rel=1e-6)
        assert getattr(shared, "at_bound", 0) == getattr(alone, "at_bound", 0)
        assert shared.y_final_norm == pytest.approx(alone.y_final_norm, rel=1e-5)
        np.testing.assert_allclose(shared.y, alone.y[own(size)], atol=1e-5)
        np.testing.assert_allclose(shared.u, alone.u[own(len(alone.u))], atol=1e-5)


def check_forecast():
    warnings.filterwarnings("ignore", "time parallelism cannot pay")
    keywords = dict(steered, objective="terminal", y_desired=None, y_target=1, gamma=1)
    shared = paraopt.forecast(**{name: distributed(value) for name, value in keywords.items()})
    alone = paraopt.forecast(**keywords)
    assert shared.rho == pytest.approx(alone.rho, abs=shared.rho_error + 1e-6)
    assert abs(shared.iterations - alone.iterations) <= 2


def fail_on_last(*arguments):
    if is_last:
        raise ZeroDivisionError("mine")


def check_failures():
    keywords = on_ranks(steered)
    usual = paraopt._petsc.shifted_solver_of(keywords["matrix"], keywords["mass"])
    with pytest.raises(ZeroDivisionError if is_last else paraopt.Error, match="mine"):
        paraopt.solve(**keywords, callback=fail_on_last)
    with pytest.raises(paraopt.Error, match="gamma"):
        paraopt.solve(**keywords | {"gamma": -1 if is_last else 1})
    with pytest.raises(paraopt.Error, match="differ"):
        paraopt.solve(**keywords | {"gamma": 2 if is_last else 1})
    with pytest.raises(ZeroDivisionError if is_last else paraopt.Error, match="mine"):
        paraopt.solve(**keywords, shifted_solver=lambda a, b: [usual(a, b), fail_on_last()][0])
    with pytest.raises(paraopt.Error, match="non-linear"):
        paraopt.solve(**keywords, dynamics=lambda t, y: -y)

    # The options reach each KSP: one that does nothing cannot solve.
    options = PETSc.Options("paraopt_")
    options["ksp_type"], options["pc_type"] = "preonly", "none"
    with pytest.raises(paraopt.Error, match="relative residual|no finite solution"):
        paraopt.solve(**keywords)


if sys.argv[2] == "stuck":
    paraopt.solve(**on_ranks(steered), shifted_solver=lambda a, b: fail_on_last() or space.Barrier())
check_agreement()
check_forecast()
check_failures()
print("passed")
