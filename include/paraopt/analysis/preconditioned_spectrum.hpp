#pragma once

#include <complex>

#include "paraopt/analysis/radius.hpp"

namespace paraopt {

/// The two eigenvalues of P(α)⁻¹Ã that can differ from 1. The first is the farther from it.
struct PreconditionedSpectrum {
    std::complex<double> first;
    std::complex<double> second;
    double distance = 0;  ///< |first − 1|, right also where it is tiny
};

/// Finds both eigenvalues, each to 1e-9 of its modulus, for any α. The time grows as log L.
/// Only combined cost uses ŵ. Throws if P(α) is singular.
[[nodiscard]] PreconditionedSpectrum preconditioned_spectrum(Objective objective, const Propagator& coarse,
                                                             const Mode& mode, std::complex<double> alpha,
                                                             double terminal_weight_hat = 1);

}  // namespace paraopt
