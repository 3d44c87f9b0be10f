#pragma once

#include "io/stored_matrix.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

/// Whether the first line that is not blank starts with `%`.
[[nodiscard]] bool starts_as_matrix_market(TextSource& source);

enum class Numbers { real, real_or_complex };

/// Coordinate or array form, with the other triangle of a symmetric matrix filled in.
[[nodiscard]] StoredMatrix read_matrix_market(TextSource& source, Numbers allowed);

}  // namespace paraopt::io
