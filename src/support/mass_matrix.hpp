#pragma once

#include <string_view>

#include "support/sparse.hpp"

namespace paraopt {

/// Throws unless `mass` is empty, or as large as K, finite, and regular by more than its rounding. The error calls it
/// `name`.
void check_regular_mass(const SparseMatrix& mass, Eigen::Index size, std::string_view name = "the mass matrix");

/// The same for a mass matrix that serves as a norm. It must also be symmetric, and positive definite by more than its
/// rounding.
void check_mass(const SparseMatrix& mass, Eigen::Index size, std::string_view name = "the mass matrix");

/// Whether `mass` is empty or could serve as a norm.
[[nodiscard]] bool is_definite_mass(const SparseMatrix& mass);

/// A positive size for each row of a regular matrix: its diagonal entry if the matrix looks definite, and else the sum
/// of its moduli.
[[nodiscard]] Eigen::VectorXd mass_sizes(const SparseMatrix& mass);

}  // namespace paraopt
