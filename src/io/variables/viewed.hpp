#pragma once

#include "io/variables/variables.hpp"

namespace paraopt::io {

/// Matrices in memory, as the variables of a file.
[[nodiscard]] std::vector<Variable> viewed_variables(const std::vector<MatrixView>& views);

}  // namespace paraopt::io
