#pragma once

#include "solver/outer/solver_parts.hpp"

namespace paraopt {

/// A bound on the relative errors of the controls, the outputs and the cost, from the residual f of the unknowns x. It
/// costs one pass over both. It holds only where the steps do not amplify, which the caller must prove. It is mostly
/// far too high.
///
/// The error (δy, δλ̂) solves the optimality system with no data, but jumps by f at the interfaces. Between them, the
/// product δλ̂ᵀM·δy falls at the rate of the error's own cost. So that cost, over the whole horizon, is
///
///     E² = ∫ (γ̂·‖Bᵀδλ̂‖² + γ̂_Q·‖C·δy‖²)/ΔT + w·‖C·δy(T)‖²  =  Σ ±(f_y·δλ̂ + f_λ·δy)
///
/// With all norms those of M, let a = √L·‖f_y‖, b = √L·‖f_λ‖, p = √(γ̂·L)·‖B‖, and q = √(γ̂_Q·L·‖C‖² + w·‖C_T‖²). If the
/// system does not amplify, ‖δy‖ ≤ a + p·E and ‖δλ̂‖ ≤ b + q·E at all times. Together these give E ≤ a·q + b·p + √(2ab).
///
/// Clipping never widens a difference, so all that holds with bounds on the controls too.
///
/// The bound is infinite if a weight is a matrix, which may hide an error, or if M is too ill-conditioned for those
/// norms.
[[nodiscard]] double error_bound(const SolverParts& parts, const States& x, const States& f);

}  // namespace paraopt
