#pragma once

// The matio library reads .mat files. With HDF5 behind it, it takes longer to load than most runs take, so it is loaded
// when the first such file is met. It runs in a child process, since a damaged file can crash it.

#include <optional>

#include "io/stored_matrix.hpp"
#include "support/child_process.hpp"

namespace paraopt::io {

/// Where a variable stands in the list of a file's variables, and then in the fields of each struct around it.
using MatioPlace = std::vector<std::size_t>;

struct MatioEntry {
    std::string name;  ///< empty if matio does not understand the variable
    bool is_numeric;
    MatioPlace place;
};

/// The variables in their order, each followed by its fields if it is one struct. Their count, if it is known, lets
/// matio go on past one that it does not understand. If it is not, such a variable gives nothing for the whole list.
[[nodiscard]] std::optional<std::vector<MatioEntry>> list_with_matio(const std::string& path, std::size_t known_count);

/// In a file of version 7.3, matio stops for good at a function handle and at some structs. This deletes such variables
/// from the file, which must be a copy, and returns their names.
[[nodiscard]] std::vector<std::string> delete_what_stops_matio(const std::string& path);

void read_with_matio(const std::string& path, const MatioPlace& place, StoredMatrix& matrix);

/// What the child process does for each of these.
[[nodiscard]] std::string answer_with_matio(std::string_view request);
inline constexpr ChildTask matio_task = {"matio", answer_with_matio};

}  // namespace paraopt::io
