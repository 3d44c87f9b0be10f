#pragma once

#include <pybind11/pybind11.h>

#include "rows/tool.hpp"

namespace paraopt::python {

/// The tool that a function of the module stands for, such as `bound`. The solver's serves only to be described.
[[nodiscard]] const cli::Tool& tool_named(const std::string& name);

/// A tool's summary, keywords and columns, as `_declarations.py` reads them.
[[nodiscard]] pybind11::dict declaration_of(const std::string& name);

}  // namespace paraopt::python
