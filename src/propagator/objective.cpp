#include "paraopt/propagator/objective.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt {

double closure_weight(Objective objective, double terminal_weight_hat) {
    if (objective != Objective::combined) return has_terminal_cost(objective) ? 1 : 0;
    if (!(terminal_weight_hat >= 0) || !std::isfinite(terminal_weight_hat))
        fail("terminal_weight_hat must be finite and not negative, got {}", terminal_weight_hat);
    return terminal_weight_hat;
}

std::int64_t unknown_interfaces(Objective objective, std::int64_t intervals) {
    const std::int64_t least = has_terminal_cost(objective) ? 1 : 2;
    if (intervals < least) fail("intervals: this objective needs at least {}, got {}", least, intervals);
    return intervals - least + 1;
}

}  // namespace paraopt
