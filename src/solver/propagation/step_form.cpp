#include "solver/propagation/step_form.hpp"

#include <array>

namespace paraopt {
namespace {

/// Each entry of `outer` becomes that multiple of `inner`.
SparseMatrix kronecker(const SparseMatrix& outer, const Eigen::MatrixXd& inner) {
    std::vector<Eigen::Triplet<double>> entries;
    for (Index column = 0; column < outer.cols(); ++column) {
        for (SparseMatrix::InnerIterator entry(outer, column); entry; ++entry) {
            for (Index n = 0; n < inner.size(); ++n) {
                if (inner(n) == 0) continue;
                entries.emplace_back(entry.row() * inner.rows() + n % inner.rows(),
                                     column * inner.cols() + n / inner.rows(), entry.value() * inner(n));
            }
        }
    }
    SparseMatrix product(outer.rows() * inner.rows(), outer.cols() * inner.cols());
    product.setFromTriplets(entries.begin(), entries.end());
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

/// w is the next x, and the step emits `old_share` of the old x and the rest of the new.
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

/// w holds the slopes, and the step emits the stage values.
StepForm runge_kutta_form(const SparseMatrix& k, const SparseMatrix& mass, const Tableau& tableau, bool adjoint) {
    auto [a, b] = tableau_values(tableau);
    if (adjoint) a = Eigen::MatrixXd(b.cwiseInverse().asDiagonal() * a.transpose() * b.asDiagonal());
    const SparseMatrix identity = sparse_identity(k.rows());
    const SparseMatrix stage_mass = kronecker(mass, Eigen::MatrixXd::Identity(b.size(), b.size()));
    const Eigen::VectorXd ones = Eigen::VectorXd::Ones(b.size());
    return {b.size(),
            stage_mass,
            kronecker(k, a),
            kronecker(k, -ones),
            stage_mass,
            kronecker(identity, ones),
            kronecker(identity, a),
            1,
            kronecker(identity, b.transpose())};
}

}  // namespace

StepForm step_form(const SpatialOperator& space, const Scheme& scheme, const StepSetting& setting) {
    const SparseMatrix k =
        setting.length * (setting.adjoint && !space.symmetric ? SparseMatrix(space.k.transpose()) : space.k);
    if (const auto* method = std::get_if<ThetaMethod>(&scheme)) {
        return theta_form(k, space.mass, method->theta, method->theta, setting.feedback);
    }
    if (scheme == implicit_euler_fdto().scheme) return theta_form(k, space.mass, 1, 0, setting.feedback);
    return runge_kutta_form(k + setting.feedback * space.mass, space.mass, std::get<Tableau>(scheme), setting.adjoint);
}

SparseMatrix stage_weight(const SpatialOperator& space, const Scheme& scheme) {
    const auto* tableau = std::get_if<Tableau>(&scheme);
    if (tableau == nullptr || tableau->stages() == 1) return space.mass;
    return kronecker(space.mass, tableau_values(*tableau).second.asDiagonal());
}

std::vector<StageSample> stage_samples(const Scheme& scheme) {
    if (const auto* method = std::get_if<ThetaMethod>(&scheme))
        return {{0, 0, method->theta}, {0, 1, 1 - method->theta}};
    const Eigen::VectorXd nodes = tableau_values(std::get<Tableau>(scheme)).first.rowwise().sum();
    std::vector<StageSample> samples;
    for (Index i = 0; i < nodes.size(); ++i) samples.push_back({i, nodes[i], 1});
    return samples;
}

ExplicitForm assemble_interval(const SpatialOperator& space, const TimeGrid& grid, const Propagator& propagator) {
    const Index steps = propagator.steps;
    const double length = grid.interval_length / static_cast<double>(steps);
    const double g = grid.gamma_hat / static_cast<double>(steps);
    const std::array forms = {step_form(space, propagator.scheme, {length, false}),
                              step_form(space, propagator.scheme, {length, true})};
    // The variables are each step's w for the state and for the adjoint; the outputs, unless they are a w; the inputs.
    const Index m = space.size();
    const Index width = forms[0].stages * m;
    const bool own_outputs = forms[0].keep != 0;
    const Index unknowns = 2 * steps * width + (own_outputs ? 2 * m : 0);
    const SparseMatrix variables = sparse_identity(unknowns + 2 * m);
    const auto pick = [&](Index first, Index count) {
        return SparseMatrix(variables.middleCols(first, count).transpose());
    };

    SparseMatrix rows(unknowns + 2 * m, unknowns + 2 * m);
    SparseMatrix output(2 * m, unknowns + 2 * m);
    for (Index side = 0; side < 2; ++side) {
        const StepForm& form = forms.at(side);
        const double coupling = side == 1 ? g : grid.tracking ? -g : 0;  // into the other side's equations
        SparseMatrix x = space.order * pick(unknowns + side * m, m);
        for (Index n = 0; n < steps; ++n) {
            const Index step = side == 0 ? n : steps - 1 - n;
            const SparseMatrix w = pick((side * steps + step) * width, width);
            const SparseMatrix other = pick(((1 - side) * steps + step) * width, width);
            rows += w.transpose() * SparseMatrix(SparseMatrix(form.left_mass + form.left_k) * w - form.right * x);
            rows += other.transpose() *
                    SparseMatrix(coupling * form.feed * SparseMatrix(form.emit_x * x + form.emit_w * w));
            x = SparseMatrix(form.keep * x + form.out * w).pruned(0, 0);
        }
        if (own_outputs) {
            const SparseMatrix own = pick(2 * steps * width + side * m, m);
            rows += own.transpose() * SparseMatrix(own - x);
            x = own;
        }
        output += sparse_identity(2 * m).middleCols(side * m, m) * SparseMatrix(space.order.inverse() * x);
    }
    rows = rows.pruned(0, 0);
    return {rows.topLeftCorner(unknowns, unknowns), -rows.topRightCorner(unknowns, 2 * m), output.leftCols(unknowns)};
}

}  // namespace paraopt
