#pragma once

#include <span>

#include "solver/problem/model/model.hpp"

namespace paraopt {

/// The derivative of g′(t, y)ᵀλ by y, which is H = Σ λ_i·g_i″, as a sparse matrix.
///
/// Unless the user gives it, it comes from differences of g′. Let V be the entries of g′ that vary with y at all. Then
/// g_i″ has entries only in the columns that row i of V has. So one difference serves a whole group of V's columns. V
/// is learnt from the differences themselves. It is often diagonal, or empty, and then one difference gives all of H.
class Curvature {
  public:
    /// H for each of the states, with `lambda` and the Jacobians at those. Empty if that would take too many
    /// differences.
    [[nodiscard]] std::vector<SparseMatrix> matrices(const Model& model, const TimedStates& states,
                                                     const Eigen::MatrixXd& lambda,
                                                     std::span<const SparseMatrix* const> jacobians);

    /// H times a direction, for each of the states. That takes one difference.
    [[nodiscard]] static Eigen::MatrixXd products(const Model& model, TimedStates states, const Eigen::MatrixXd& lambda,
                                                  std::span<const SparseMatrix* const> jacobians,
                                                  const Eigen::MatrixXd& directions);

  private:
    using Entries = std::vector<Eigen::Triplet<double>>;

    /// Adds to V, and groups its columns anew.
    void learn(const Entries& varying, Eigen::Index size);

    SparseMatrix varying_;  ///< V
    ColumnGroups groups_;
    bool is_too_wide_ = false;
};

}  // namespace paraopt
