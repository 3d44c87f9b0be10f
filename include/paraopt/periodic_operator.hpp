#pragma once

#include <cstdint>

namespace paraopt {

/// K = −diffusion·Δ + advection·(∂₁ + ∂₂) on the periodic unit square: the operator of the built-in problems.
struct PeriodicOperator {
    double diffusion = 1;
    double advection = 0;
};

inline constexpr PeriodicOperator heat = {1, 0};
inline constexpr PeriodicOperator advection_diffusion = {0.1, 1};

/// The most nodes along a side of a built-in problem.
inline constexpr std::int64_t max_grid = 4096;

/// Throws unless the grid has from 1 to `max_grid` nodes a side.
void validate_grid(std::int64_t grid);

}  // namespace paraopt
