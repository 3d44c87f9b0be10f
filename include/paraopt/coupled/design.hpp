#pragma once

#include "paraopt/analysis/design.hpp"
#include "paraopt/coupled/rate.hpp"

namespace paraopt {

struct SystemDesign {
    Propagator coarse;
    SystemRate rate;
    bool meets_target = false;
    bool is_least = false;  ///< every smaller number of steps was tried, and clearly misses the target
    std::int64_t evaluations = 0;
};

/// The least steps, up to `most_steps`, at which ρ meets the target, or else the best of those that were tried. Each ρ
/// is costly, so the search takes it to fall as the steps grow, and mostly needs five to ten. A free θ is refused.
[[nodiscard]] SystemDesign design_coarse(const CoupledSystem& system, const Candidate& candidate, double target_rho,
                                         std::int64_t most_steps);

}  // namespace paraopt
