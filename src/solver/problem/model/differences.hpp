#pragma once

#include "solver/problem/model/model.hpp"

namespace paraopt {

/// An empty `sparsity` stands for all entries.
[[nodiscard]] DifferencePattern difference_pattern(const SparseMatrix& sparsity, Eigen::Index size);

/// g′ at each state, with one pair of calls for each group of columns:
///
///     g′·e_j = (g(y + h_j·e_j) − g(y − h_j·e_j)) / 2h_j
///
/// `steps` has the h_j of each state. Where a step leaves the domain of g, a far shorter one is taken. A side that is
/// still outside gives way to the state itself.
[[nodiscard]] std::vector<SparseMatrix> central_differences(const Model& model, const DifferencePattern& pattern,
                                                            const TimedStates& states, const Eigen::MatrixXd& steps);

}  // namespace paraopt
