#pragma once

#include "paraopt/io/number_grid.hpp"
#include "paraopt/solver/problem.hpp"

namespace paraopt::cli {

/// `size` numbers in a row or a column.
[[nodiscard]] Eigen::VectorXd vector_in(io::NumberGrid grid, Eigen::Index size);

/// One such vector, which is a constant, or rows of a time and `size` values.
[[nodiscard]] Trajectory trajectory_in(io::NumberGrid grid, Eigen::Index size);

}  // namespace paraopt::cli
