#pragma once

#include "paraopt/analysis/radius.hpp"

namespace paraopt {

/// Whether norms alone show that ρ is well below `limit`. That settles most stiff modes of a large spectrum, in a
/// thousandth of the time of a count of the roots. It says no wherever plain doubles might not be enough.
[[nodiscard]] bool is_clearly_below(const Scenario& scenario, const Mode& mode, double limit);

}  // namespace paraopt
