#include "paraopt/built_in_catalogue.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt {

const BuiltInEntry& built_in_entry(std::string_view name) {
    for (const BuiltInEntry& entry : built_in_catalogue) {
        if (entry.name == name) return entry;
    }
    fail("no built-in problem is called {}", name);
}

void validate_grid(std::int64_t grid) {
    if (grid < 1 || grid > max_grid) fail("grid: expected 1 to {}, got {}", max_grid, grid);
}

}  // namespace paraopt
