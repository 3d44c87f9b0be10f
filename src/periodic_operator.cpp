#include "paraopt/periodic_operator.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt {

void validate_grid(std::int64_t grid) {
    if (grid < 1 || grid > max_grid) fail("grid: expected 1 to {}, got {}", max_grid, grid);
}

}  // namespace paraopt
