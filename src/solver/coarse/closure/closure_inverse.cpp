#include "solver/coarse/closure/closure_inverse.hpp"

#include "solver/coarse/closure/closure_fit.hpp"
#include "support/sparse.hpp"

namespace paraopt {
namespace {

/// An orthonormal basis of all that the closure can give.
Eigen::MatrixXd directions_of_closure(const OptimalitySystem& system) {
    constexpr double rounding = 1e-10;
    const SparseMatrix& outputs = system.ending.factor.entries();
    if (system.ending.width(system.size) >= system.size) return Eigen::MatrixXd::Identity(system.size, system.size);
    Eigen::MatrixXd basis(system.size, outputs.cols());
    Index count = 0;
    for (Index j = 0; j < outputs.cols(); ++j) {
        Eigen::VectorXd x = system.closure(Eigen::VectorXd(outputs.col(j)), Terms::linear).normalized();
        for (int pass = 0; pass < 2; ++pass) x -= basis.leftCols(count) * (basis.leftCols(count).transpose() * x);
        if (x.norm() > rounding) basis.col(count++) = x.normalized();
    }
    return basis.leftCols(count);
}

}  // namespace

ClosureInverse::ClosureInverse(const OptimalitySystem& system, const ClosurePlan& plan) : system_(system) {
    if (!plan.fitted) {
        directions_ = directions_of_closure(system);
        return;
    }
    const SpatialOperator& space = system.space.value();
    const bool takes_part = space.factorises() && !space.symmetric;
    const SparseMatrix part = takes_part ? symmetric_part(space.k.entries()) : SparseMatrix();
    const ClosureGain::Fit fit = ClosureGain(system, *plan.fitted).fit_inverse();
    scale_ = fit.scale;
    for (const auto& [zero, pole] : fit.factors) {
        constexpr std::string_view name = "the closure's shift of K";
        const double length = system.interval_length;
        shifts_.push_back({pole - zero, takes_part
                                            ? make_factorised_system({space.pattern,
                                                                      {{pole, &space.mass.entries()}, {length, &part}},
                                                                      Symmetry::symmetric,
                                                                      name,
                                                                      system.log.get()})
                                            : space.shifted(pole, length, name)});
    }
}

void ClosureInverse::prepare(const std::function<Eigen::VectorXd(const Eigen::VectorXd&)>& apply_gain) {
    if (factor_ || directions_.size() == 0) return;
    Eigen::MatrixXd matrix(directions_.cols(), directions_.cols());
    for (Index j = 0; j < matrix.cols(); ++j) matrix.col(j) = directions_.transpose() * apply_gain(directions_.col(j));
    factor_.emplace(matrix);
}

Eigen::VectorXd ClosureInverse::times(Eigen::VectorXd x) const {
    if (factor_) {
        const Eigen::VectorXd inside = directions_.transpose() * x;
        // The part in U is far smaller afterwards, so it is taken out before it is put back.
        if (directions_.cols() == x.size()) x.setZero();
        for (int pass = 0; pass < 2; ++pass) x -= directions_ * (directions_.transpose() * x);
        return x + directions_ * factor_->solve(inside);
    }
    for (const auto& [gap, shifted] : shifts_) x -= gap * system_.space.value().solved(*shifted, system_.weighted(x));
    return scale_ * x;
}

}  // namespace paraopt
