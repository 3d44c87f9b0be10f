"""Controls the viscous Burgers equation y_t + (y²/2)_x = ν·y_xx + u on (0, 1), with y = 0 at both ends.

Left alone, a step runs to the right and fades. The control is to hold it in place. Space has P1 finite elements:

    M·y' = −ν·A·y − D·y²/2 + M·u

where M is the mass matrix, A the stiffness matrix, and D the matrix of the first derivative.

It prints:

    converged, with the cost 0.0662
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import paraopt

NODES, VISCOSITY = 1000, 0.01
h = 1 / (NODES + 1)
x = h * np.arange(1, NODES + 1)
step = np.where(x <= 0.5, 1.0, 0.0)


def tridiagonal(below, on, above):
    return sp.diags([below, on, above], [-1, 0, 1], (NODES, NODES), format="csr", dtype=float)


mass = h / 6 * tridiagonal(1, 4, 1)
diffusion = -VISCOSITY / h * tridiagonal(-1, 2, -1)
convection = -tridiagonal(-1, 0, 1) / 4


def g(t, y):
    """It takes one state, or a column for each of many."""
    return diffusion @ y + convection @ (y * y)


# With no Jacobian, the solver takes differences. They need only six states each, since g' has the pattern of M.
PROBLEM = dict(dynamics=g, vectorized=True, jac_sparsity=mass, mass=mass, y_init=step, y_desired=step, gamma=0.05,
               horizon=1, intervals=32, fine="ie-fdto:10", accelerate="krylov")

if __name__ == "__main__":
    run = paraopt.solve(**PROBLEM)
    print(f"{run.status}, with the cost {run.cost:.4f}")
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.2), constrained_layout=True)
    for axes, values, title in zip(panels, (run.y, run.u), ("the state", "the control")):
        for column in (1, 4, 16, 28):
            axes.plot(x, values[:, column], label=f"t = {run.t[column]:.2f}")
        axes.set(xlabel="x", title=title)
    panels[0].legend()
    figure.savefig("burgers.png")
