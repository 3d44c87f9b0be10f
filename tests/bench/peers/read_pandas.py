#!/usr/bin/python3
"""Peer for reading a table: pandas' read_csv alone, or with a heat map of it by matplotlib.

usage: read_pandas.py TABLE.csv [MAP.png]      (the seconds after start-up go to standard error)
"""
import sys
import time

import matplotlib.colors
import matplotlib.figure
import pandas as pd

start = time.perf_counter()
table = pd.read_csv(sys.argv[1])
if len(sys.argv) > 2:
    grid = table.pivot(index="gamma_hat", columns="sigma_hat", values="rho_star")
    figure = matplotlib.figure.Figure(figsize=(9, 6.4))
    axes = figure.add_subplot(xscale="log", yscale="log")
    figure.colorbar(axes.pcolormesh(grid.columns, grid.index, grid.to_numpy(), norm=matplotlib.colors.LogNorm()))
    figure.savefig(sys.argv[2])
print(time.perf_counter() - start, file=sys.stderr)
