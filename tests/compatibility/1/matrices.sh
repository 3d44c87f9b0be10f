#!/usr/bin/env bash
# Writes the finite-element matrices that enclosure.csv was computed from.
set -euo pipefail
tridiagonal() {
    awk -v diagonal="$1" -v below="$2" 'BEGIN { n = 3000; print "%%MatrixMarket matrix coordinate real symmetric"; print n, n, 2 * n - 1
        for (i = 1; i <= n; i++) { print i, i, diagonal; if (i > 1) print i, i - 1, below } }'
}
tridiagonal 600 -300 >K.mtx
tridiagonal 4 1 >M.mtx
