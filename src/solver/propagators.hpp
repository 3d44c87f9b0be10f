#pragma once

#include "solver/propagation/interval_solver.hpp"
#include "solver/propagation/spatial_operator.hpp"

namespace paraopt {

/// The fine and the coarse interval solver that a problem and its options call for. The problem must outlive them.
struct Propagators {
    std::unique_ptr<SpatialOperator> space;  ///< of K or of the linearisation; null if neither solver needs one
    std::unique_ptr<IntervalSolver> fine;
    std::unique_ptr<IntervalSolver> coarse;

    Propagators(const Problem& problem, const SolveOptions& options);
};

}  // namespace paraopt
