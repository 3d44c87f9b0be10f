#!/usr/bin/env bash
# A two-stage coarse method that is tuned to the heat problem, beside two named ones: its bound, and a run.
set -euo pipefail

problem=(--problem heat --grid 16 --intervals 32 --fine ie:100)
paraopt-design "${problem[@]}" --optimise 2 --save-tableau tuned.json -o optimised_design.csv
methods=(--coarse "ie:1,lobatto3c2:1,rk=tuned.json:1")
paraopt-bound "${methods[@]}" --fine ie:100 --sigma-hat log:0.01:100:200 --gamma 0.05 --interval-length 0.0625 -o optimised_bound.csv
paraopt-plot optimised_bound.csv --log xy -o optimised_bound.png
paraopt-solve "${problem[@]}" "${methods[@]}" --initial random --rtol 1e-10 --history optimised_run.csv >/dev/null
paraopt-plot optimised_run.csv -o optimised_run.png
