#pragma once

namespace paraopt {

/// K = −diffusion·Δ + advection·(∂₁ + ∂₂) on the periodic unit square: the operator of the built-in problems.
struct PeriodicOperator {
    double diffusion = 1;
    double advection = 0;
};

inline constexpr PeriodicOperator heat = {1, 0};
inline constexpr PeriodicOperator advection_diffusion = {0.1, 1};

}  // namespace paraopt
