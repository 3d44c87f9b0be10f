#pragma once

#include <memory>
#include <string>

#include "paraopt/eigen.hpp"

namespace paraopt::cli {

/// The square matrix in a file. It is read once, for a sweep and for a pipe's sake.
[[nodiscard]] std::shared_ptr<const Eigen::SparseMatrix<double>> load_matrix(const std::string& path);

}  // namespace paraopt::cli
