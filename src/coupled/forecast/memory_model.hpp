#pragma once

#include "coupled/forecast/time_model.hpp"

namespace paraopt {

/// The peak memory of the largest rank, as paraopt-solve would report it.
[[nodiscard]] double megabytes_of(const PricedRun& run, Cores cores);

}  // namespace paraopt
