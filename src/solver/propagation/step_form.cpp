#include "solver/propagation/step_form.hpp"
#include "paraopt/propagator/coefficients.hpp"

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

std::pair<Eigen::MatrixXd, Eigen::VectorXd> tableau_values(const Tableau& tableau) {
    const auto s = static_cast<Index>(tableau.stages());
    std::pair values = {Eigen::MatrixXd(s, s), Eigen::VectorXd(s)};
    for (Index i = 0; i < s; ++i) {
        values.second[i] = tableau.b[i].value();
        for (Index j = 0; j < s; ++j) values.first(i, j) = tableau.a[i][j].value();
    }
    return values;
}

/// M·(w − x) = −k·(θ·w + (1 − θ)·x) + M·s, where k = τK and w is the next x. The step emits `old_share` of the old x
/// and the rest of the new.
StepForm theta_form(const SparseMatrix& k, const SparseMatrix& mass, double theta, double old_share, double feedback) {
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
StepForm runge_kutta_form(const SparseMatrix& k, const SparseMatrix& mass, const StageMatrices& method) {
    const auto& [a, emitted, b] = method;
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
            .k = k,
            .a = a};
}

StepForm fully_coupled_form(const SpatialOperator& space, const Scheme& scheme, Part part, const StepSetting& setting) {
    const SparseMatrix k =
        setting.length * (part == Part::adjoint && !space.symmetric ? SparseMatrix(space.k.transpose()) : space.k);
    if (const auto* method = std::get_if<ThetaMethod>(&scheme)) {
        return theta_form(k, space.mass, method->theta, method->theta, setting.feedback);
    }
    if (scheme == implicit_euler_fdto().scheme) return theta_form(k, space.mass, 1, 0, setting.feedback);
    return runge_kutta_form(k + setting.feedback * space.mass, space.mass, stage_matrices(scheme, part));
}

}  // namespace

StepGrid::StepGrid(const OptimalitySystem& system, const Propagator& propagator)
    : steps(propagator.steps),
      length(system.interval_length / static_cast<double>(steps)),
      coupling(system.gamma_hat / static_cast<double>(steps)),
      coupling_q(system.gamma_hat_q / static_cast<double>(steps)) {}

StageMatrices stage_matrices(const Scheme& scheme, Part part) {
    if (const auto* method = std::get_if<ThetaMethod>(&scheme)) {
        const Eigen::MatrixXd one = Eigen::MatrixXd::Ones(1, 1);
        return {method->theta * one, (1 - method->theta) * one, one};
    }
    auto [a, b] = tableau_values(std::get<Tableau>(scheme));
    if (part == Part::adjoint) a = Eigen::MatrixXd(b.cwiseInverse().asDiagonal() * a.transpose() * b.asDiagonal());
    return {a, a, b};
}

StepForm make_step_form(const OptimalitySystem& system, const Scheme& scheme, Part part, const StepSetting& setting) {
    const SpatialOperator& space = system.space.value();
    StepForm form = fully_coupled_form(space, scheme, part, setting);
    const auto staged = [&](const Coupling& coupling) {
        return kronecker(space.order * coupling.factor, Eigen::MatrixXd::Identity(form.stages, form.stages));
    };
    if (const Coupling& own = system.coupling(part); !own.is_full()) form.feed = staged(own);
    if (const Coupling& other = system.coupling(other_part(part)); !other.is_full()) {
        const SparseMatrix seen = staged(other).transpose();
        form.emit_x = seen * form.emit_x;
        form.emit_w = seen * form.emit_w;
    }
    return form;
}

SparseMatrix stage_weight(const OptimalitySystem& system, const Scheme& scheme, Part part) {
    const Coupling& coupling = system.coupling(part);
    const SparseMatrix weight =
        coupling.is_full() ? system.space.value().mass : sparse_identity(coupling.factor.cols());
    const auto* tableau = std::get_if<Tableau>(&scheme);
    return tableau == nullptr ? weight : kronecker(weight, tableau_values(*tableau).second.asDiagonal());
}

std::vector<StageSample> stage_samples(const Scheme& scheme, Part part) {
    if (const auto* method = std::get_if<ThetaMethod>(&scheme)) {
        // The implicit end of a step is its end for the state, and its start for the adjoint.
        const double at_start = part == Part::state ? 1 - method->theta : method->theta;
        return {{0, 0, at_start}, {0, 1, 1 - at_start}};
    }
    const Eigen::VectorXd nodes = tableau_values(std::get<Tableau>(scheme)).first.rowwise().sum();
    std::vector<StageSample> samples;
    for (Index i = 0; i < nodes.size(); ++i) samples.push_back({i, nodes[i], 1});
    return samples;
}

bool damps_stiff_modes(const Propagator& propagator) {
    constexpr double stiff = 1.2345e6;  // and unlikely to be a pole
    constexpr double little = 0.7;
    return std::abs(coefficients(Objective::terminal, propagator, stiff, 1).phi_p) < little;
}

double stage_count(const Propagator& propagator) {
    const auto* tableau = std::get_if<Tableau>(&propagator.scheme);
    return static_cast<double>(propagator.steps) * static_cast<double>(tableau != nullptr ? tableau->stages() : 1);
}

}  // namespace paraopt
