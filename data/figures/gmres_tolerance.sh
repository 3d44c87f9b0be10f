#!/usr/bin/env bash
# The outer residual of the heat problem, with ten unknown interfaces, for several GMRES tolerances.
set -euo pipefail

printf '%s\n' objective,intervals tracking,11 terminal,10 |
    paraopt-solve --input - --problem heat --initial random --gmres-tol 0.3,1e-1,1e-2,1e-3,1e-4,1e-8 \
        --history gmres_tolerance.csv >/dev/null
paraopt-plot gmres_tolerance.csv --panel objective -o gmres_tolerance.png
