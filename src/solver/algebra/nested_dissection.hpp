#pragma once

#include <optional>

#include "solver/algebra/ldu_pattern.hpp"
#include "support/child_process.hpp"

namespace paraopt {

/// METIS's order for the pattern of A + Aᵀ, as `fill_reducing_order` gives it. Empty in a build without METIS.
[[nodiscard]] std::optional<Permutation> nested_dissection(const SparseMatrix& matrix);

/// The call of METIS itself. A helper program makes it, if there is one.
[[nodiscard]] std::string answer_with_metis(std::string_view request);
inline constexpr ChildTask metis_task = {"metis", answer_with_metis};

}  // namespace paraopt
