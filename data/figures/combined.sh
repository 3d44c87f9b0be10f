#!/usr/bin/env bash
# The bound for combined cost, over the stiffness and the terminal weight.
set -euo pipefail

paraopt-bound --objective combined --coarse ie:1,ie-fdto:1 --gamma-hat 1 \
    --sigma-hat log:1e-3:1e3:161 --terminal-weight-hat log:1e-2:1e4:161 -o combined.csv
paraopt-plot combined.csv -o combined.png
