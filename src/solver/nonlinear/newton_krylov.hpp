#pragma once

#include "solver/iterate.hpp"

namespace paraopt {

struct NewtonStep {
    States change;           ///< to add to x
    IterationRecord record;  ///< but for its number and its residual
};

/// A step of Newton's method on the fine matching conditions, A(x)·Δ = −f(x). ParaOpt takes the coarse Ã in place of A.
/// Here Ã only preconditions a KrylovCycle, so the step leads downhill however poor the coarse propagator is.
///
/// `residual` is ‖f‖, and `goal` the residual that the run is to reach. The values of the iterate's f are lost.
[[nodiscard]] NewtonStep newton_krylov_step(SolverParts& parts, Iterate& iterate, double residual, double goal);

}  // namespace paraopt
