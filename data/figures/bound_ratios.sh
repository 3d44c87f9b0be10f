#!/usr/bin/env bash
# Terminal cost: the bound of FOTD over that of FDTO, and the new bound over the earlier one.
set -euo pipefail

bound() {
    paraopt-bound --objective terminal --sigma-hat log:1e-4:1e4:161 --gamma-hat log:1e-4:1e4:161 --no-header "$@"
}
ratio() { LC_ALL=C awk -F, 'BEGIN { print "sigma_hat,gamma_hat,ratio" } { printf "%s,%s,%.12g\n", $1, $2, $3 / $4 }'; }

paste -d, <(bound --coarse ie:1 --columns sigma_hat,gamma_hat,rho_star) <(bound --coarse ie-fdto:1 --columns rho_star) |
    ratio >fotd_over_fdto.csv
paraopt-plot fotd_over_fdto.csv --title 'ρ* of ie:1 over ρ* of ie-fdto:1' -o fotd_over_fdto.png

bound --coarse ie-fdto:1 --columns sigma_hat,gamma_hat,rho_star,rho_star_2020 | ratio >new_over_earlier.csv
paraopt-plot new_over_earlier.csv --title 'ρ* over the earlier bound, for ie-fdto:1' -o new_over_earlier.png
