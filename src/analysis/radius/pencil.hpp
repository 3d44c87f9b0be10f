#pragma once

#include <algorithm>
#include <complex>

#include "paraopt/analysis/radius.hpp"
#include "paraopt/propagator/coefficients.hpp"
#include "support/extended.hpp"

namespace paraopt {

/// Ã + μ·(A − Ã)/scale. It is singular where x = scale/μ is an eigenvalue of S_σ.
struct Pencil {
    Objective objective = Objective::tracking;
    std::int64_t size = 1;  ///< L̂
    double closure = 0;     ///< w. With a terminal term, it stands in place of the last ψ_Q, in both Ã and A.
    Coefficients<ExtendedComplex> coarse;
    Coefficients<ExtendedComplex> defect;  ///< divided by the scale, so that the largest is 1
    Extended scale = 0;
    bool is_real = true;
    bool is_finite = true;

    /// Of the determinant in μ: the number of non-zero eigenvalues.
    [[nodiscard]] std::int64_t degree() const;
};

[[nodiscard]] Pencil make_pencil(const Scenario& scenario, const Mode& mode);

}  // namespace paraopt
