#!/usr/bin/env bash
# The radius and its bound against the fine and the coarse step, for tracking with σ = 16, γ = 1 and T = 1.
set -euo pipefail

radius() { paraopt-radius --sigma 16 --gamma 1 --horizon 1 --intervals 101 "$@"; }

radius --coarse ie:1 --fine ie:{2,3,5,10,30,100,1000,10000,100000} -o fine_step.csv
paraopt-plot fine_step.csv --title 'One coarse step' -o fine_step.png

radius --fine ie:100000 --coarse ie:{1,3,10,30,100,300,1000,3000,10000} -o coarse_step.csv
paraopt-plot coarse_step.csv --title '100,000 fine steps' -o coarse_step.png
