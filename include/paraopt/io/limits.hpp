#pragma once

// Sizes past these are refused before memory is allocated.

#include <cstddef>
#include <cstdint>

namespace paraopt::io {

inline constexpr std::int64_t max_matrix_rows = 20'000'000;
inline constexpr std::int64_t max_matrix_entries = 500'000'000;
inline constexpr std::size_t max_grid_cells = 200'000'000;
/// Of one compressed variable, and of a binary file.
inline constexpr std::uint64_t max_unpacked_bytes = 2'000'000'000;

}  // namespace paraopt::io
