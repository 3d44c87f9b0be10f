#!/usr/bin/env bash
# GMRES iterations with and without P(α), in each outer iteration and in total, for both problems and objectives.
set -euo pipefail

solve() {
    paraopt-solve --problem heat,advection-diffusion --objective tracking,terminal --precond none,auto --initial random "$@"
}

solve --intervals 10,100 --history gmres_per_iteration.csv >/dev/null
paraopt-plot gmres_per_iteration.csv --y gmres_iterations --panel problem,objective --log y -o gmres_per_iteration.png

solve --intervals 5,10,20,40,70,100 -o gmres_total.csv
paraopt-plot gmres_total.csv --x intervals --y gmres_iterations --group precond --panel problem,objective --log xy \
    -o gmres_total.png
