#pragma once

#include <memory>

#include "solver/algebra/ldu_pattern.hpp"

namespace paraopt {

/// K and the mass matrix, renumbered once so that their factors stay sparse, with the one symbolic factorisation that
/// serves every a·mass + b·K.
class SpatialOperator {
  public:
    /// An empty mass is the identity.
    SpatialOperator(const SparseMatrix& original_k, const SparseMatrix& original_mass);

    [[nodiscard]] Eigen::Index size() const { return k.rows(); }
    /// Where the problem's component i stands here.
    [[nodiscard]] Eigen::Index place(Eigen::Index i) const { return order.indices()[i]; }

    Permutation order;
    SparseMatrix k;
    SparseMatrix mass;
    bool symmetric;
    std::shared_ptr<const LduPattern> pattern;
};

}  // namespace paraopt
