#pragma once

// MATLAB's .mat. Versions 5 to 7 have a header and then an element for each variable, which may be compressed.
// Version 7.3 is HDF5 behind the same header.

#include <memory>

#include "io/variables/variables.hpp"

namespace paraopt::io {

inline constexpr std::size_t matlab_header_size = 128;

[[nodiscard]] bool starts_as_matlab(std::string_view start);

/// `path` is where the bytes came from. If that is a pipe or is compressed, they go to a temporary file.
[[nodiscard]] std::vector<Variable> matlab_variables(const std::shared_ptr<const std::string>& file,
                                                     const std::string& path);

}  // namespace paraopt::io
