#!/usr/bin/env bash
# GMRES on the true coarse Jacobian of the semilinear heat problem. With this γ the state reaches about 7, where the
# slope of y³ is twice the decay of the driven mode.
set -euo pipefail

paraopt-solve --problem semilinear-heat --grid 6 --gamma 1e-3 --objective tracking,terminal --intervals 10,50,200 --fine ie:4 \
    --globalise residual --precond auto,none --history nonlinear_all.csv >/dev/null
# Iteration 0 holds all the steps of the coarse solution.
awk -F, '$4 != 0' nonlinear_all.csv >nonlinear_gmres.csv
paraopt-plot nonlinear_gmres.csv --y gmres_iterations --panel objective -o nonlinear_gmres.png
