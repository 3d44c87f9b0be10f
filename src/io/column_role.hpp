#pragma once

#include <string_view>

namespace paraopt::io {

/// What the name of a column of numbers says about it.
enum class ColumnRole {
    unknown,
    value,      ///< `eigenvalue`, `sigma`, `y`
    real_part,  ///< `re`, `sigma_real`
    imag_part,
    label,  ///< `k`, `mode`, `multiplicity`
};

/// `name` is in lower case.
[[nodiscard]] ColumnRole column_role(std::string_view name);

}  // namespace paraopt::io
