#pragma once

#include "solver/outer/iterate.hpp"

namespace paraopt {

/// A step of Newton's method on the fine matching conditions, A(x)·Δ = −f(x). ParaOpt takes the coarse Ã in place of A.
/// Here Ã only preconditions a KrylovCycle, so the step leads downhill however poor the coarse propagator is.
///
/// `goal` is the residual that the run is to reach. The values of the iterate's f are lost.
[[nodiscard]] NewtonStep newton_krylov_step(SolverParts& parts, Iterate& iterate, double goal);

/// How well such a step solves its linear system.
struct NewtonAccuracy {
    double share;                 ///< of f, that it may leave
    double enough = 0;            ///< a residual that it need not go below
    double adjoint_weight = 1;    ///< of the lower half of f, in the norm that is minimised
    bool is_to_rounding = false;  ///< it is for an estimate of the error, in a system that may amplify
};

/// The same for any right-hand side f, whose values are lost.
[[nodiscard]] NewtonStep newton_krylov_step(SolverParts& parts, Iterate& iterate, States& f,
                                            const NewtonAccuracy& accuracy);

/// The same with A and Ã as they stand.
[[nodiscard]] NewtonStep solve_linear_terms(SolverParts& parts, Iterate& iterate, States& f,
                                            const NewtonAccuracy& accuracy);

}  // namespace paraopt
