"""Writes cube.mat: heat in the unit cube, with trilinear elements on N³ inner nodes. usage: assemble.py N

The cube is heated where x < 0.5, and watched where x > 0.5. Your own finite-element code would take this place.
"""

import sys
from functools import reduce

import numpy as np
import scipy.io
import scipy.sparse as sp

CONDUCTIVITY = 0.1


def line_matrices(nodes: int, low: float = 0, high: float = 1) -> tuple[sp.spmatrix, sp.spmatrix]:
    """The mass and the stiffness of those linear elements on (0, 1) whose middle lies between low and high."""
    h = 1 / (nodes + 1)
    middles = h * (np.arange(nodes + 1) + 0.5)
    chosen = sp.diags(1.0 * ((low < middles) & (middles < high)))
    mean, slope = (sp.diags(pair, [0, -1], (nodes + 1, nodes)) for pair in ([0.5, 0.5], [1.0, -1.0]))
    stiffness = slope.T @ chosen @ slope / h
    return h * mean.T @ chosen @ mean + h * h * stiffness / 12, stiffness


def product(*lines: sp.spmatrix) -> sp.csr_matrix:
    return reduce(sp.kron, lines).tocsr()


def cube(nodes: int) -> dict[str, object]:
    m, k = line_matrices(nodes)
    heated = product(m, m, line_matrices(nodes, high=0.5)[0])
    watched = product(m, m, line_matrices(nodes, low=0.5)[0])
    controls, outputs = np.flatnonzero(heated.diagonal()), np.flatnonzero(watched.diagonal())
    return {"A": -CONDUCTIVITY * (product(k, m, m) + product(m, k, m) + product(m, m, k)), "E": product(m, m, m),
            "B": heated[:, controls], "R": heated[controls][:, controls],
            "C": sp.identity(nodes**3, format="csr")[outputs], "Q": watched[outputs][:, outputs]}


if __name__ == "__main__":
    scipy.io.savemat("cube.mat", cube(int(sys.argv[1])))
