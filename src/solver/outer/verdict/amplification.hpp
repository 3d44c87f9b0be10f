#pragma once

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// What can be proved of how much the fine steps magnify a gap over the horizon, in the norm of M.
enum class Amplification {
    none,     ///< by a hundredth at most
    mild,     ///< about twentyfold at most
    unknown,  ///< stable eigenvalues prove nothing, and nor does a positive diagonal
};

/// A solution of M·y′ = −K·y grows by at most e^(μT) if (K + Kᵀ)/2 + μ·M is positive semi-definite. Gershgorin's discs
/// or a Cholesky factor prove that. For a non-linear problem it must hold for −g′ at every stage of the iterate that
/// the fine propagator saw last. The steps inherit it if their method is A-stable, or for a non-linear problem
/// algebraically stable.
///
/// An affine black box counts as mild if a probe grows no faster than that in any interval, which is no proof. Nothing
/// is known of any other, or where M is no norm. Every rank must call this.
[[nodiscard]] Amplification amplification_of(SolverParts& parts);

}  // namespace paraopt
