"""Draws the bound for terminal cost over a plane, for two versions of implicit Euler.

It prints:

    ie:1: the bound reaches 0.49
    ie-fdto:1: the bound reaches 24.8
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import paraopt

grid = np.logspace(-4, 4, 400)
figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, constrained_layout=True)
for axes, coarse in zip(panels, ["ie:1", "ie-fdto:1"]):
    rho_star = paraopt.bound(objective="terminal", coarse=coarse, sigma_hat=grid, gamma_hat=grid[:, None]).rho_star
    print(f"{coarse}: the bound reaches {rho_star.max():.3g}")
    colours = axes.pcolormesh(grid, grid, rho_star, norm=LogNorm(1e-3, 1e1))
    if rho_star.max() > 1:
        axes.contour(grid, grid, rho_star, levels=[1], colors="black")
    axes.set(xscale="log", yscale="log", xlabel=r"$\hat\sigma$", title=coarse)
panels[0].set(ylabel=r"$\hat\gamma$")
figure.colorbar(colours, ax=panels, label=r"$\rho^*$", extend="both")
figure.savefig("bound_map.png")
