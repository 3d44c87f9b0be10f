#pragma once

#include <memory>

#include "solver/algebra/linear_system.hpp"

namespace paraopt {

/// K and the mass matrix, renumbered once so that their factors stay sparse, with the one symbolic factorisation that
/// serves every a·mass + b·K.
class SpatialOperator {
  public:
    /// An empty mass is the identity. A definite one is symmetric too.
    SpatialOperator(const SparseMatrix& original_k, const SparseMatrix& original_mass,
                    std::shared_ptr<RunLog> run_log = {}, bool is_mass_definite = true);

    [[nodiscard]] Eigen::Index size() const { return k.rows(); }
    /// Where the problem's component i stands here.
    [[nodiscard]] Eigen::Index place(Eigen::Index i) const { return order.indices()[i]; }

    /// The sum of these multiples of K, the mass matrix and their transposes. An error calls it `name`.
    template <class Value>
    [[nodiscard]] LinearSystem<Value> factorised(const std::vector<WeightedMatrix<Value>>& terms,
                                                 std::string_view name) const {
        return {pattern, terms, symmetric ? Symmetry::symmetric : Symmetry::general, name, log.get()};
    }

    std::shared_ptr<RunLog> log;
    Permutation order;
    SparseMatrix k;
    SparseMatrix mass;
    SparseMatrix adjoint_mass;  ///< Mᵀ
    bool symmetric;             ///< K is, and M is definite
    std::shared_ptr<const LduPattern> pattern;
};

}  // namespace paraopt
