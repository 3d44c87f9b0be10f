#pragma once

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// A bound on the relative errors of the controls, the outputs and the cost, from the residual f of the unknowns x. It
/// costs one pass over both. It holds for a linear system that does not amplify, and is mostly far too high.
///
/// The error (δy, δλ̂) solves the optimality system with no data, but jumps by f at the interfaces. Between them, the
/// product δλ̂ᵀM·δy falls at the rate of the error's own cost. So that cost, over the whole horizon, is
///
///     E² = ∫ (γ̂·‖Bᵀδλ̂‖² + γ̂_Q·‖C·δy‖²)/ΔT + w·‖C·δy(T)‖²  =  Σ ±(f_y·δλ̂ + f_λ·δy)
///
/// Let a = √L·‖f_y‖, b = √L·‖f_λ‖, p = √(γ̂·L), and q = √(γ̂_Q·L + w). If the system does not
/// amplify, ‖δy‖ ≤ a + p·E and ‖δλ̂‖ ≤ b + q·E at all times. Together these give E ≤ a·q + b·p + √(2ab).
///
/// Clipping never widens a difference, so all that holds with bounds on the controls too.
///
/// There is no such bound if M is no norm, or if a weight is a matrix, which may hide an error. It is then infinite.
[[nodiscard]] double error_bound(const SolverParts& parts, const States& x, const States& f);

}  // namespace paraopt
