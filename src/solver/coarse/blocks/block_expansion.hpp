#pragma once

#include <array>
#include <optional>

#include "solver/propagation/step_tableau.hpp"

namespace paraopt {

/// The inverse of the block of one step, in partial fractions. On an eigenvector of τ·M⁻¹K with the eigenvalue z, the
/// block is a 2×2 matrix of rational functions. With t = z − `expansion_point`, its inverse is
///
///     constant + Σ  t/(1 + μ·t)·out·inᵀ  +  t/(1 + μ̄·t)·mirror_out·mirror_inᵀ
///
/// A step of s stages has 2s poles. They come in conjugate pairs, and for a symmetric K one factor serves a pair.
struct BlockExpansion {
    /// Real, so that the poles pair up, and positive, so that it is no pole of a stable method.
    static constexpr double expansion_point = 1;

    struct RankOne {
        Eigen::Vector2cd out = Eigen::Vector2cd::Zero();
        Eigen::Vector2cd in = Eigen::Vector2cd::Zero();
    };
    struct Term {
        Complex mu;
        RankOne own;
        RankOne mirror;  ///< zero if the pole has no partner
    };

    Eigen::Matrix2cd constant;
    std::vector<Term> terms;
};

/// For the shift d. `part` is both, or the state for 1 + d·φ alone, which then has the top left entries.
/// Empty if poles lie so close that the fractions would lose digits, or if the block is singular at the point.
[[nodiscard]] std::optional<BlockExpansion> expand_block(const Scheme& scheme, const StepGrid& grid, Complex shift,
                                                         Part part);

}  // namespace paraopt
