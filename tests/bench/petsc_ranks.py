"""Solves a model of peers/models.py with PETSc, and prints CSV. usage: mpirun ... petsc_ranks.py FILE RANKS_IN_SPACE"""

import sys

import scipy.io
from mpi4py import MPI
from petsc4py import PETSc

import paraopt

world, in_space = MPI.COMM_WORLD, int(sys.argv[2])
space, time = world.Split(world.rank // in_space), world.Split(world.rank % in_space)
model = scipy.io.loadmat(sys.argv[1])


def own(value):
    return value[slice(*PETSc.Vec().createMPI(value.shape[0], comm=space).getOwnershipRange())]


def matrix_of(name):
    rows = own(model[name].tocsr())
    return PETSc.Mat().createAIJ(model[name].shape, csr=(rows.indptr, rows.indices, rows.data), comm=space)


run = paraopt.solve(matrix=-matrix_of("A"), mass=matrix_of("E"), control=matrix_of("B"), observation=matrix_of("C"),
                    output_weight=matrix_of("Q"), control_weight=matrix_of("R"), y_init=own(model["y0"].ravel()),
                    y_desired=own(model["yd"].ravel()), gamma=1e-3, horizon=4, intervals=16, fine="ie-fdto:10",
                    fast=True, rtol=1e-6, timings=True, comm=time)
if world.rank == 0:
    print(f"cost,seconds\n{run.cost},{run.seconds}")
