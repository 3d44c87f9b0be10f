#!/usr/bin/env bash
# The bound over the plane, for an exact fine propagator and six coarse ones.
set -euo pipefail

printf '%s\n' objective,coarse tracking,ie:{1,10} terminal,ie{,-fdto}:{1,10} |
    paraopt-bound --input - --sigma-hat log:1e-4:1e4:161 --gamma-hat log:1e-4:1e4:161 -o bound_maps.csv
paraopt-plot bound_maps.csv -o bound_maps.png

grep -E '^objective|^terminal,exact,[^,]*:1,' bound_maps.csv >terminal_maps.csv
paraopt-plot terminal_maps.csv --title 'Terminal cost, with an exact fine propagator' -o terminal_maps.png
