#pragma once

#include "solver/propagation/pack_solver.hpp"

namespace paraopt {

/// Solves steps in which state and adjoint drive each other by conjugate gradients, on the factor of a single step.
/// `like`, if given, lends its factors where they fit.
[[nodiscard]] std::unique_ptr<PackSolver> make_coupled_steps(const OptimalitySystem& system, const Scheme& scheme,
                                                             const StepGrid& grid, const StepperPair* like);

}  // namespace paraopt
