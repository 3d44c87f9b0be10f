#pragma once

#include <algorithm>

#include "solver/algebra/block.hpp"

namespace paraopt {

/// Splits `total` things into contiguous shares that differ by at most one. Any empty shares come last.
struct Partition {
    Index total;
    int parts;

    [[nodiscard]] Index first(int part) const { return part * (total / parts) + std::min<Index>(part, total % parts); }
    [[nodiscard]] Index count(int part) const { return first(part + 1) - first(part); }
};

}  // namespace paraopt
