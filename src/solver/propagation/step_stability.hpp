#pragma once

// Whether a step keeps the norm of a state from growing wherever the equation does. The scheme must take steps. Each
// test is sufficient, so a method that fails it may still be stable.

#include "paraopt/propagator/propagator.hpp"

namespace paraopt {

/// For any g. With D = diag(b), no b_i may be negative, and D·A + Aᵀ·D − b·bᵀ must be positive semi-definite.
[[nodiscard]] bool is_algebraically_stable(const Scheme& scheme);

/// For a constant K. The stability function P/Q may have no pole on the left, and the polynomial |Q(iy)|² − |P(iy)|²
/// may have no negative coefficient.
[[nodiscard]] bool is_a_stable(const Scheme& scheme);

}  // namespace paraopt
