"""Solves cube.mat on ranks in space and in time. usage: mpirun -np RANKS python3 with_petsc.py IN_SPACE [PETSC OPTIONS]

IN_SPACE ranks share each vector, and RANKS/IN_SPACE such groups share the intervals.
"""

import sys

import petsc4py
import scipy.io
import scipy.sparse as sp
from mpi4py import MPI

import paraopt

petsc4py.init(sys.argv)
PETSc = petsc4py.PETSc

world, in_space = MPI.COMM_WORLD, int(sys.argv[1])
space_comm = world.Split(color=world.rank // in_space)
time_comm = world.Split(color=world.rank % in_space)


def distributed(matrix: sp.spmatrix) -> PETSc.Mat:
    """Each rank in space keeps its own rows. A parallel finite-element code would assemble just those."""
    first, last = PETSc.Vec().createMPI(matrix.shape[0], comm=space_comm).getOwnershipRange()
    rows = matrix.tocsr()[first:last]
    return PETSc.Mat().createAIJ(matrix.shape, csr=(rows.indptr, rows.indices, rows.data), comm=space_comm)


model = scipy.io.loadmat("cube.mat")
K, M, B, C, Q, R = map(distributed, [-model["A"], *(model[name] for name in "EBCQR")])
y_init = K.createVecRight()
y_init.set(0)

run = paraopt.solve(matrix=K, mass=M, control=B, observation=C, output_weight=Q, control_weight=R, y_init=y_init,
                    y_desired=1, gamma=1e-3, horizon=4, intervals=16, fine="ie-fdto:5", fast=True, comm=time_comm)

hottest = world.allreduce(run.y.max(), op=MPI.MAX)
if world.rank == 0:
    print(f"{run.status}, cost {run.cost:.4f}, highest temperature {hottest:.2f}")
    print(f"this rank holds {run.y.shape[0]} of {K.getSize()[0]} nodes")
