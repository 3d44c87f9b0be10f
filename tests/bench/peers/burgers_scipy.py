#!/usr/bin/python3
"""Peer for a user's own model: L-BFGS on the control of Burgers' equation, with a sequential adjoint.

usage: burgers_scipy.py tracking|terminal GAMMA GTOL
The problem is that of data/examples/python/burgers.py. Each step is solved by Newton's method with LAPACK's tridiagonal
solver. It stops when the gradient has fallen by GTOL. It prints the cost, the norm of y(T) and the gradients that it
took, and the seconds to standard error.
"""
import sys
import time

import numpy as np
from scipy.linalg.lapack import dgtsv
from scipy.optimize import minimize

start = time.perf_counter()
objective, gamma, gtol = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
nodes, steps, viscosity = 1000, 320, 0.01
h, tau = 1 / (nodes + 1), 1 / steps
goal = np.where(h * np.arange(1, nodes + 1) <= 0.5, 1.0, 0.0)
weights = np.full(steps, tau) if objective == "tracking" else np.eye(1, steps, steps - 1)[0]
beside, on = h / 6 - tau * viscosity / h, 2 * h / 3 + 2 * tau * viscosity / h  # of M + τ·ν·A
diagonal = np.full(nodes, on)
unit = gamma * tau * h  # in which the cost's Hessian is about the identity, or more


def stencil(below: float, middle: float, above: float, v: np.ndarray) -> np.ndarray:
    result = middle * v
    result[..., 1:] += below * v[..., :-1]
    result[..., :-1] += above * v[..., 1:]
    return result


def mass(v: np.ndarray) -> np.ndarray:
    return stencil(h / 6, 2 * h / 3, h / 6, v)


def bands(y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return beside - tau / 2 * y[:-1], diagonal, beside + tau / 2 * y[1:]


def simulate(u: np.ndarray) -> np.ndarray:
    y, states = goal, np.empty((steps, nodes))
    for n in range(steps):
        known = mass(y + tau * u[n])
        for _ in range(20):
            residual = stencil(beside, on, beside, y) + stencil(-tau / 4, 0, tau / 4, y * y) - known
            update = dgtsv(*bands(y), residual)[3]
            y = y - update
            if abs(update).max() < 1e-5:  # which leaves about its square
                break
        states[n] = y
    return states


def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
    u = flat.reshape(steps, nodes)
    states = simulate(u)
    misses = weights[:, None] * mass(states - goal)
    adjoint, adjoints = np.zeros(nodes), np.empty((steps, nodes))
    for n in reversed(range(steps)):
        adjoint = adjoints[n] = dgtsv(*bands(states[n])[::-1], mass(adjoint) + misses[n])[3]
    value = (np.vdot(states - goal, misses) + gamma * tau * np.vdot(u, mass(u))) / 2
    return value / unit, (tau / unit * mass(gamma * u + adjoints)).ravel()


zero = np.zeros(steps * nodes)
options = {"gtol": gtol * abs(cost(zero)[1]).max(), "ftol": 0, "maxiter": 1000}
found = minimize(cost, zero, jac=True, method="L-BFGS-B", options=options)
seconds = time.perf_counter() - start
print(found.fun * unit, np.linalg.norm(simulate(found.x.reshape(steps, nodes))[-1]), found.nfev)
print(seconds, file=sys.stderr)
