"""Written against format version 3, and never changed since: it must pass with every later release.

With a file name as its argument, it pickles its results there. That is how results.pickle was made.
"""

import pickle
import sys

import numpy as np

import paraopt

PLANT = {"A": [[0, 1], [-4, -1]], "B": [0, 1], "C": [1, 0]}


def results():
    common = dict(system=PLANT, gamma=0.05, horizon=2, intervals=8)
    solver = paraopt.Solver(**common, objective="combined", terminal_weight=3, u_min=-2, u_max=2, rtol=1e-10)
    first = solver.solve(y_init=[1, 0], y_desired=np.sin)
    return {
        "bound": paraopt.bound(sigma_hat=np.array([[0.1], [10]]), gamma_hat=[0.5, 5], coarse="radau2"),
        "radius": paraopt.radius(**common, coarse=paraopt.Tableau([[0.5]], [1], steps=2)),
        "design": paraopt.design(target_rho=0.1, sigma_hat_range=(0.01, 100), gamma_hat=1, candidates=["ie", "radau2"]),
        "bounded": first,
        "warm": solver.solve(y_init=first.y[:, 1], warm_start=first),
        "sweep": paraopt.solve(**common, y_init=1, y_desired=([0, 2], [0, 1]), control_weight="1,4", rtol=1e-10),
        "model": paraopt.solve(dynamics=lambda t, y: [y[1], -np.sin(y[0])], control=[0, 1], y_init=[1, 0], y_desired=0,
                               fine="radau2:3", rtol=1e-10),
    }


if __name__ == "__main__":
    found = results()
    assert found["bounded"].converged and found["bounded"].u.max() <= 2 and found["warm"].factorisations == 0
    if len(sys.argv) > 1:
        with open(sys.argv[1], "wb") as file:
            pickle.dump(found, file)
