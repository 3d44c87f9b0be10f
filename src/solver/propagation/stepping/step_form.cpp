#include "solver/propagation/stepping/step_form.hpp"

namespace paraopt {
namespace {

/// Each entry of `outer` becomes that multiple of `inner`.
SparseMatrix kronecker(const SparseMatrix& outer, const Eigen::MatrixXd& inner) {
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

/// A step of one stage needs no slope: M·(w − x) = −k·(θ·w + (1 − θ)·x) + M·s, where k = τK and w is the next x. The
/// step emits `old_share` of the old x and the rest of the new.
StepForm one_stage_form(const SparseMatrix& k, const SparseMatrix& mass, double theta, double old_share,
                        double feedback) {
    const SparseMatrix identity = sparse_identity(k.rows());
    return {.left_mass = (1 + feedback * (1 - old_share)) * mass,
            .left_k = theta * k,
            .right = theta == 1 ? SparseMatrix((1 - feedback * old_share) * mass)
                                : SparseMatrix((1 - feedback * old_share) * mass - (1 - theta) * k),
            .feed = mass,
            .emit_x = old_share * identity,
            .emit_w = (1 - old_share) * identity,
            .out = identity};
}

/// M·w_i = −k·e_i + M·s_i, where w holds τ times the slopes and the step emits the stage values e_i = x + Σ A_ij·w_j.
/// The next x is x + Σ b_i·w_i.
StepForm form_of_slopes(const SparseMatrix& k, const SparseMatrix& mass, const StepTableau& method) {
    const auto& [a, emitted, b, samples] = method;
    const SparseMatrix identity = sparse_identity(k.rows());
    const SparseMatrix stage_mass = kronecker(mass, Eigen::MatrixXd::Identity(b.size(), b.size()));
    const Eigen::VectorXd ones = Eigen::VectorXd::Ones(b.size());
    return {.stages = b.size(),
            .left_mass = stage_mass,
            .left_k = kronecker(k, a),
            .right = kronecker(k, -ones),
            .feed = stage_mass,
            .emit_x = kronecker(identity, ones),
            .emit_w = kronecker(identity, emitted),
            .keep = 1,
            .out = kronecker(identity, b.transpose()),
            .mass = mass,
            .k = k,
            .a = a};
}

StepForm form_for_full_signals(const SpatialOperator& space, const Scheme& scheme, Part part,
                               const StepSetting& setting) {
    const SparseMatrix k =
        setting.length * (part == Part::adjoint && !space.symmetric ? SparseMatrix(space.k.transpose()) : space.k);
    const SparseMatrix& mass = part == Part::adjoint ? space.adjoint_mass : space.mass;
    const StepTableau tableau = step_tableau(scheme, part);
    if (tableau.stages() == 1 && tableau.b[0] == 1)
        return one_stage_form(k, mass, tableau.a(0, 0), 1 - tableau.emitted(0, 0), setting.feedback);
    return form_of_slopes(k + setting.feedback * mass, mass, tableau);
}

}  // namespace

StepForm make_step_form(const OptimalitySystem& system, const Scheme& scheme, Part part, const StepSetting& setting) {
    const SpatialOperator& space = system.space.value();
    StepForm form = form_for_full_signals(space, scheme, part, setting);
    const auto staged = [&](const SparseMatrix& matrix) {
        return kronecker(matrix, Eigen::MatrixXd::Identity(form.stages, form.stages));
    };
    if (const SignalMap& own = system.signal_map(part); !own.is_full()) form.feed = staged(space.order * own.feed);
    if (const SignalMap& other = system.signal_map(other_part(part)); !other.is_full()) {
        const SparseMatrix seen = staged(space.order * other.factor).transpose();
        form.emit_x = seen * form.emit_x;
        form.emit_w = seen * form.emit_w;
        if (other.divides()) form.emit_left = staged(other.weight);
        form.emit_divisor = other.divisor;
    }
    return form;
}

SparseMatrix stage_weight(const OptimalitySystem& system, const Scheme& scheme, Part part) {
    const SignalMap& map = system.signal_map(part);
    const SparseMatrix weight = map.is_full()           ? system.space.value().mass
                                : map.weight.size() > 0 ? map.weight
                                                        : sparse_identity(map.factor.cols());
    return kronecker(weight, step_tableau(scheme, part).b.asDiagonal());
}

}  // namespace paraopt
