#pragma once

// The matio library reads .mat files. With HDF5 behind it, it takes longer to load than most runs take, so it is loaded
// when the first such file is met. It runs in a child process, since a damaged file can crash it.

#include "io/stored_matrix.hpp"

namespace paraopt::io {

struct MatioEntry {
    std::string name;  ///< empty if matio does not understand the variable
    bool is_numeric;
};

/// The variables in their order. Their count, if it is known, lets matio go on past one that it does not understand.
[[nodiscard]] std::vector<MatioEntry> list_with_matio(const std::string& path, std::size_t known_count);

/// Reads the variable with this place in the list.
void read_with_matio(const std::string& path, std::size_t place, StoredMatrix& matrix);

}  // namespace paraopt::io
