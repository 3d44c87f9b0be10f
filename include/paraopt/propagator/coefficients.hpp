#pragma once

#include <complex>

#include "paraopt/propagator/objective.hpp"
#include "paraopt/propagator/propagator.hpp"

namespace paraopt {

/// A propagator's action on one eigenvector of K:  y_out = φ_P·y_in − ψ_P·λ̂_in,  λ̂_out = ψ_Q·y_in + φ_Q·λ̂_in.
template <class Scalar>
struct Coefficients {
    Scalar phi_p;
    Scalar psi_p;
    Scalar phi_q;
    Scalar psi_q;
};

/// A propagator's coefficients, each to 1e-12 relative. The time grows as the logarithm of the steps.
/// A value below 1e-300 is 0. One too large for a double
/// is not finite. Throws if a step is singular.
[[nodiscard]] Coefficients<double> coefficients(Objective objective, const Propagator& propagator, double sigma_hat,
                                                double gamma_hat);

/// The same for an eigenvalue of a normal K. The adjoint takes the conjugate of σ̂.
[[nodiscard]] Coefficients<std::complex<double>> coefficients(Objective objective, const Propagator& propagator,
                                                              std::complex<double> sigma_hat, double gamma_hat);

/// Whether ψ_P = ψ_Q under a running cost, for every real σ̂.
[[nodiscard]] bool has_symmetric_coupling(const Propagator& propagator);

/// Whether ψ_P is real for every complex σ̂, and equals ψ_Q there if the objective has a running cost.
[[nodiscard]] bool has_real_coupling(Objective objective, const Propagator& propagator);

}  // namespace paraopt
