#pragma once

#include "solver/propagation/stepping/pack_solver.hpp"

namespace paraopt {

// Two ways to solve steps in which state and adjoint drive each other, on the factor of a single step. `like`, if
// given, lends its factors where they fit.

/// By conjugate gradients.
[[nodiscard]] std::unique_ptr<PackSolver> make_conjugate_gradient_steps(const OptimalitySystem& system,
                                                                        const Scheme& scheme, const StepGrid& grid);

/// By a dense system in the few controls or outputs.
[[nodiscard]] std::unique_ptr<PackSolver> make_reduced_steps(const OptimalitySystem& system, const Scheme& scheme,
                                                             const StepGrid& grid);

}  // namespace paraopt
