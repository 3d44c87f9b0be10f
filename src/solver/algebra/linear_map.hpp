#pragma once

#include <functional>
#include <memory>

#include "solver/algebra/block.hpp"
#include "support/sparse.hpp"

namespace paraopt {

/// A matrix that is known by its sparse entries, or only by its products. Sums and products of such maps have entries
/// if all their parts do. Copies share the entries.
///
/// If the vectors are split among ranks, the sizes are this rank's. A product without entries must then be taken on all
/// of those ranks.
class LinearMap {
  public:
    /// Multiplies each column of x by the matrix, or by its transpose.
    using Product = std::function<Eigen::MatrixXd(const Eigen::MatrixXd& x, bool transposed)>;

    /// One that is absent.
    LinearMap() = default;
    explicit LinearMap(SparseMatrix entries);
    LinearMap(Index rows, Index columns, Product product);
    /// It makes no copy, so the matrix must outlive it. An empty matrix is absent.
    [[nodiscard]] static LinearMap view_of(const SparseMatrix& matrix);
    [[nodiscard]] static LinearMap identity(Index size) { return LinearMap(sparse_identity(size)); }

    [[nodiscard]] bool is_given() const { return entries_ || product_; }
    /// True of an absent map too, whose entries are an empty matrix.
    [[nodiscard]] bool has_entries() const { return !product_; }
    [[nodiscard]] const SparseMatrix& entries() const;
    [[nodiscard]] Index rows() const { return rows_; }
    [[nodiscard]] Index cols() const { return columns_; }

    [[nodiscard]] Eigen::MatrixXd times(const Eigen::Ref<const Eigen::MatrixXd>& x) const;
    [[nodiscard]] Eigen::MatrixXd transposed_times(const Eigen::Ref<const Eigen::MatrixXd>& x) const;
    [[nodiscard]] LinearMap transposed() const;

  private:
    Index rows_ = 0;
    Index columns_ = 0;
    std::shared_ptr<const SparseMatrix> entries_;
    Product product_;
};

[[nodiscard]] LinearMap operator*(double factor, const LinearMap& map);
[[nodiscard]] LinearMap operator*(const LinearMap& left, const LinearMap& right);
[[nodiscard]] LinearMap operator+(const LinearMap& one, const LinearMap& other);

/// Each entry of `outer` becomes that multiple of `inner`.
[[nodiscard]] LinearMap kronecker(const LinearMap& outer, const Eigen::MatrixXd& inner);

}  // namespace paraopt
