#pragma once

#include "paraopt/analysis/spectrum.hpp"
#include "support/sparse.hpp"

namespace paraopt {

/// An interval that holds every eigenvalue of the symmetric pencil (K, mass). An empty mass is the identity.
[[nodiscard]] Spectrum enclose_spectrum(const SparseMatrix& k, const SparseMatrix& mass);

}  // namespace paraopt
