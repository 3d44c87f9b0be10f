#pragma once

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// An initial guess from a small model of the problem.
///
/// The state and the adjoint at any time are functions of M⁻¹K and M⁻¹Kᵀ applied to the loads. So they lie close to
/// the loads' KrylovBasis V. Their SmallModel has some hundred components, and is solved with the same propagators. V
/// grows until the solution has almost no part in its last level.
///
/// It is only a guess: the residual of the full problem judges it, and ParaOpt goes on from it if need be.
/// `tol` is the residual to aim at, and `zero_guess_residual` its scale. Empty if the small model cannot be solved.
[[nodiscard]] std::optional<States> projected_guess(SolverParts& parts, double tol, double zero_guess_residual);

}  // namespace paraopt
