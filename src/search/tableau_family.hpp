#pragma once

#include <complex>
#include <string>
#include <vector>

#include "paraopt/propagator/tableau.hpp"

namespace paraopt {

/// The tableaux that the search moves among:
///
///     b = (β/s, …, β/s),     A = L·Lᵀ + ε·I + W,     L lower triangular,  W = −Wᵀ
///
/// Equal weights lose nothing: a change of the stages' basis takes any positive weights to them, and keeps φ and ψ.
/// A has a positive definite symmetric part. So, for σ̂ ≥ 0 and any γ̂, that of the stage equations is at least I, and
/// they are never near to singular. No pole can then hide between two samples of the search.
///
/// The parameters are the s×s matrix of L, with W above its diagonal, and then log β.
struct TableauFamily {
    std::size_t stages;
    bool is_consistent;  ///< β = 1 exactly, whatever its parameter is
    double scale = 1;    ///< multiplies A and b, so that the parameters are of order 1
    /// A is averaged with its mirror image in the anti-diagonal. The adjoint method is then the method itself, with its
    /// stages in reverse order. So ψ_Q = ψ_P, as the bound for combined cost requires.
    bool is_mirrored = false;

    [[nodiscard]] std::size_t parameter_count() const { return stages * stages + 1; }
    [[nodiscard]] Tableau tableau(const std::vector<double>& parameters) const;
    /// The parameters, with one stage more, of the same method. The new stage is coupled to nothing, and A has the
    /// eigenvalue `size` on it.
    [[nodiscard]] std::vector<double> widened(const std::vector<double>& parameters, double size) const;
    /// The tableau, rounded to ten digits.
    [[nodiscard]] std::string json(const std::vector<double>& parameters) const;
};

/// ‖S‖·‖S⁻¹‖/2s in the Frobenius norm, for the matrix S of one step's stage equations. The weights must be equal.
[[nodiscard]] double stage_condition(const Tableau& tableau, std::complex<double> z, double g);

}  // namespace paraopt
