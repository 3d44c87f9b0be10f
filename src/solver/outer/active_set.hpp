#pragma once

#include "solver/outer/outer_step.hpp"

namespace paraopt {

/// The steps of a linear problem whose controls have bounds. Unless the run is accelerated, they are those of plain
/// ParaOpt for as long as these are fast.
///
/// Then comes the active-set method of dual_search.hpp, on the whole horizon. Each step holds some controls on their
/// bounds, and solves the linear problem that is left by flexible GMRES around ParaOpt. Ã stays that of the problem
/// without bounds, unless the system is small and an Elimination takes its place.
///
/// With a small γ, the range of the adjoint in which a control is free is narrow, and the steps can become very short.
/// The run then solves the problem with γ/θ in place of γ, and raises the strength θ tenfold each time, up to 1.
[[nodiscard]] std::unique_ptr<OuterStep> make_bounded_steps(const OuterRun& run);

}  // namespace paraopt
