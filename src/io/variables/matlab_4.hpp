#pragma once

// Version 4 of MATLAB's .mat, which Modelica tools write. Each variable is five whole numbers, its name, and its values
// by columns. matio is not used for it, since it misreads the shape of some sparse matrices.

#include <memory>

#include "io/variables/variables.hpp"

namespace paraopt::io {

[[nodiscard]] bool starts_as_matlab_4(std::string_view start);

[[nodiscard]] std::vector<Variable> matlab_4_variables(const std::shared_ptr<const std::string>& file);

}  // namespace paraopt::io
