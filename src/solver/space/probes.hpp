#pragma once

// What a few products tell about a square matrix whose entries are unknown. All ranks that share its vectors must ask,
// and they get the same answer.

#include <optional>

#include "solver/algebra/gather.hpp"
#include "solver/algebra/linear_map.hpp"

namespace paraopt {

/// The Euclidean norm of values that are split among the ranks.
[[nodiscard]] double norm_of(const Eigen::Ref<const Eigen::MatrixXd>& own, Communicator& ranks);

/// Entries from 1 to 2, with all their digits, which differ from rank to rank.
[[nodiscard]] Eigen::VectorXd trial_values(Index size, Communicator& ranks);

/// The positive ratio of two vectors, if all their entries have the same one, to rounding.
[[nodiscard]] std::optional<double> common_ratio(const Eigen::VectorXd& above, const Eigen::VectorXd& below,
                                                 Communicator& ranks);

/// Entries of ±1 with no pattern. Each `kind` gives other ones.
[[nodiscard]] Eigen::VectorXd trial_signs(Index size, int kind = 0);

/// The Euclidean norm of each row, to about a factor of 2.
[[nodiscard]] Eigen::VectorXd row_sizes(const LinearMap& matrix, Communicator& ranks);

/// A diagonal D for which the rows of D·A·D are about alike, if A is symmetric.
[[nodiscard]] LinearMap equilibration(const LinearMap& matrix, Communicator& ranks);

/// The diagonal, if the matrix has no other entries.
[[nodiscard]] std::optional<Eigen::VectorXd> diagonal_if_alone(const LinearMap& matrix, Communicator& ranks);

/// Whether it acts as its transpose does, up to this share of each row.
[[nodiscard]] bool acts_symmetrically(const LinearMap& matrix, Communicator& ranks, double tolerance = 1e-13);

/// What conjugate gradients find of a symmetric matrix. They cannot solve a system with an irregular right-hand side,
/// and meet only positive curvature, unless the matrix is positive definite.
enum class Definiteness { definite, indefinite, unknown };
[[nodiscard]] Definiteness probe_definiteness(const LinearMap& matrix, Communicator& ranks, int most_products);

}  // namespace paraopt
