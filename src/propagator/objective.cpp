#include "paraopt/propagator/objective.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt {

std::int64_t unknown_interfaces(Objective objective, std::int64_t intervals) {
    const std::int64_t least = objective == Objective::tracking ? 2 : 1;
    if (intervals < least) fail("intervals: this objective needs at least {}, got {}", least, intervals);
    return intervals - least + 1;
}

}  // namespace paraopt
