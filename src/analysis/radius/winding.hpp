#pragma once

#include <optional>

#include "analysis/radius/pencil.hpp"

namespace paraopt {

struct RootCount {
    std::int64_t inside = 0;
    ExtendedComplex tightest;  ///< where the circle needed its shortest arc, so probably near a root
};

/// Counts the determinant's roots in |μ| < radius by the argument principle. Each arc is covered by a Taylor model
/// that excludes a root, so none is stepped over. Empty if a root is within rounding of the circle.
[[nodiscard]] std::optional<RootCount> count_roots(const Pencil& pencil, Extended radius);

}  // namespace paraopt
