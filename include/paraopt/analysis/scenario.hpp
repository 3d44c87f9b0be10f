#pragma once

#include "paraopt/propagator/objective.hpp"
#include "paraopt/propagator/propagator.hpp"

namespace paraopt {

/// The variant of ParaOpt that is analysed.
struct Scenario {
    Objective objective = Objective::tracking;
    Propagator fine = exact();
    Propagator coarse = implicit_euler(1);
    double terminal_weight_hat = 1;  ///< ŵ, for combined cost
};

}  // namespace paraopt
