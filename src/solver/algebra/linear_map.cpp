#include "solver/algebra/linear_map.hpp"

#include "paraopt/error.hpp"

namespace paraopt {
namespace {

SparseMatrix sparse_kronecker(const SparseMatrix& outer, const Eigen::MatrixXd& inner) {
    SparseMatrix product(outer.rows() * inner.rows(), outer.cols() * inner.cols());
    product.reserve(outer.nonZeros() * inner.size());
    for (Index column = 0; column < product.cols(); ++column) {
        product.startVec(column);
        for (SparseMatrix::InnerIterator entry(outer, column / inner.cols()); entry; ++entry) {
            for (Index i = 0; i < inner.rows(); ++i) {
                const double factor = inner(i, column % inner.cols());
                if (factor != 0) product.insertBack(entry.row() * inner.rows() + i, column) = entry.value() * factor;
            }
        }
    }
    product.finalize();
    return product;
}

Eigen::MatrixXd product_with(const LinearMap& map, bool transposed, const Eigen::MatrixXd& x) {
    return transposed ? map.transposed_times(x) : map.times(x);
}

}  // namespace

LinearMap::LinearMap(SparseMatrix entries) : rows_(entries.rows()), columns_(entries.cols()) {
    const auto own = std::make_shared<SparseMatrix>();
    own->swap(entries);  // Eigen's sparse matrices do not move
    entries_ = own;
}

LinearMap::LinearMap(Index rows, Index columns, Product product)
    : rows_(rows), columns_(columns), product_(std::move(product)) {}

LinearMap LinearMap::view_of(const SparseMatrix& matrix) {
    LinearMap view;
    if (matrix.size() == 0) return view;
    view.rows_ = matrix.rows();
    view.columns_ = matrix.cols();
    view.entries_ = {std::shared_ptr<void>(), &matrix};
    return view;
}

const SparseMatrix& LinearMap::entries() const {
    static const SparseMatrix none;
    if (product_) throw Error("this method needs the entries of a matrix that is known only by its products");
    return entries_ ? *entries_ : none;
}

Eigen::MatrixXd LinearMap::times(const Eigen::Ref<const Eigen::MatrixXd>& x) const {
    if (product_) return product_(x, false);
    return entries() * x;
}

Eigen::MatrixXd LinearMap::transposed_times(const Eigen::Ref<const Eigen::MatrixXd>& x) const {
    if (product_) return product_(x, true);
    Eigen::MatrixXd image(columns_, x.cols());
    for (Index j = 0; j < x.cols(); ++j) image.col(j).noalias() = entries().transpose() * x.col(j);
    return image;
}

LinearMap LinearMap::transposed() const {
    if (!is_given()) return {};
    if (has_entries()) return LinearMap(entries().transpose());
    return {columns_, rows_, [product = product_](const auto& x, bool transposed) { return product(x, !transposed); }};
}

LinearMap operator*(double factor, const LinearMap& map) {
    if (factor == 1) return map;
    if (map.has_entries()) return LinearMap(factor * map.entries());
    return {map.rows(), map.cols(), [=](const Eigen::MatrixXd& x, bool transposed) -> Eigen::MatrixXd {
                if (factor == 0) return Eigen::MatrixXd::Zero(transposed ? map.cols() : map.rows(), x.cols());
                return factor * product_with(map, transposed, x);
            }};
}

LinearMap operator*(const LinearMap& left, const LinearMap& right) {
    if (left.has_entries() && right.has_entries()) return LinearMap(left.entries() * right.entries());
    return {left.rows(), right.cols(), [=](const Eigen::MatrixXd& x, bool transposed) {
                return transposed ? right.transposed_times(left.transposed_times(x)) : left.times(right.times(x));
            }};
}

LinearMap operator+(const LinearMap& one, const LinearMap& other) {
    if (one.has_entries() && other.has_entries()) return LinearMap(one.entries() + other.entries());
    return {one.rows(), one.cols(), [=](const Eigen::MatrixXd& x, bool transposed) {
                Eigen::MatrixXd sum = product_with(one, transposed, x);
                sum += product_with(other, transposed, x);
                return sum;
            }};
}

LinearMap kronecker(const LinearMap& outer, const Eigen::MatrixXd& inner) {
    if (inner.size() == 1) return inner(0, 0) * outer;
    if (outer.has_entries()) return LinearMap(sparse_kronecker(outer.entries(), inner));
    // outer ⊗ inner is (I ⊗ inner)·(outer ⊗ I). Each stage of a column is a vector of its own for the second factor.
    const Index stages = inner.cols();
    const LinearMap::Product on_each_stage = [outer, stages](const Eigen::MatrixXd& x, bool transposed) {
        const auto stage_of = [stages](auto& matrix, Index stage) {
            return matrix(Eigen::seqN(stage, matrix.rows() / stages, stages), Eigen::seqN(0, matrix.cols()));
        };
        Eigen::MatrixXd image(stages * (transposed ? outer.cols() : outer.rows()), x.cols());
        for (Index stage = 0; stage < stages; ++stage)
            stage_of(image, stage) = product_with(outer, transposed, stage_of(x, stage));
        return image;
    };
    return kronecker(LinearMap::identity(outer.rows()), inner) *
           LinearMap(stages * outer.rows(), stages * outer.cols(), on_each_stage);
}

}  // namespace paraopt
