#pragma once

#include <optional>

#include "solver/algebra/ldu_pattern.hpp"

namespace paraopt {

/// METIS's order for the pattern of A + Aᵀ, as `fill_reducing_order` gives it. Empty in a build without METIS.
[[nodiscard]] std::optional<Permutation> nested_dissection(const SparseMatrix& matrix);

}  // namespace paraopt
