#pragma once

#include <string_view>

#include "support/sparse.hpp"

namespace paraopt {

/// Throws unless `mass` is empty, or as large as K, symmetric, and positive definite by more than its rounding. The
/// error calls it `name`.
void check_mass(const SparseMatrix& mass, Eigen::Index size, std::string_view name = "the mass matrix");

}  // namespace paraopt
