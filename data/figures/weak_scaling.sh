#!/usr/bin/env bash
# The radius and its bound as the intervals grow, at a fixed interval length and at a fixed horizon, for σ = 16.
set -euo pipefail

both_regimes() {
    echo regime,horizon,intervals
    for intervals in 2 4 8 16 32 64 128 256 512 1024; do
        echo "ΔT = 1,$intervals,$intervals"
        echo "T = 1,1,$intervals"
    done
}

both_regimes | paraopt-radius --input - --sigma 16 --gamma 1 -o scaling_tracking.csv
paraopt-plot scaling_tracking.csv --x intervals --panel regime --title Tracking -o scaling_tracking.png

both_regimes | paraopt-radius --input - --objective terminal --coarse ie:1,ie-fdto:1 --sigma 16 --gamma 1,1e-6 \
    -o scaling_terminal.csv
paraopt-plot scaling_terminal.csv --x intervals --panel gamma,regime --title 'Terminal cost' -o scaling_terminal.png
