#pragma once

// NumPy's .npz is a zip archive with a .npy file for each variable. SciPy's save_npz writes the arrays of one sparse
// matrix in that form, with its `format` and `shape`.

#include <memory>

#include "io/variables/variables.hpp"

namespace paraopt::io {

/// Whether it is a zip archive whose first member is a .npy file.
[[nodiscard]] bool starts_as_npz(std::string_view start);

[[nodiscard]] std::vector<Variable> npz_variables(const std::shared_ptr<const std::string>& file);

}  // namespace paraopt::io
