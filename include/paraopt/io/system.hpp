#pragma once

#include "paraopt/eigen.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

/// M·y' = −K·y + B·u, with the outputs C·y. All but K may be empty.
struct System {
    Eigen::SparseMatrix<double> k;
    Eigen::SparseMatrix<double> mass = {};
    Eigen::SparseMatrix<double> control = {};
    Eigen::SparseMatrix<double> observation = {};
};

/// A .mat, .npz or Octave file with A, and any of E, B and C, for E·y' = A·y + B·u. So K = −A and M = E. The names may
/// be in lower case, an empty matrix counts as absent, and other variables are passed over.
[[nodiscard]] System read_system(TextSource source);

/// B, which has `size` rows, in any format of `read_square_matrix` that gives a shape.
[[nodiscard]] Eigen::SparseMatrix<double> read_control(TextSource source, Eigen::Index size,
                                                       std::string_view variable = {});

/// The same for C, which has `size` columns.
[[nodiscard]] Eigen::SparseMatrix<double> read_observation(TextSource source, Eigen::Index size,
                                                           std::string_view variable = {});

}  // namespace paraopt::io
