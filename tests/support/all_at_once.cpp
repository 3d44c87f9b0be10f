#include "support/all_at_once.hpp"

#include <Eigen/LU>
#include "support/dense_oracle.hpp"

namespace paraopt::testing {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The zero of an affine function, whose matrix is found by probing.
VectorXd affine_zero(Index size, const std::function<VectorXd(const VectorXd&)>& function) {
    const VectorXd offset = function(VectorXd::Zero(size));
    MatrixXd matrix(size, size);
    for (Index j = 0; j < size; ++j) matrix.col(j) = function(VectorXd::Unit(size, j)) - offset;
    // With a small γ the matrix is badly scaled, and the solution needs to be refined.
    const Eigen::PartialPivLU<MatrixXd> factor(matrix);
    VectorXd x = VectorXd::Zero(size);
    for (int round = 0; round < 3; ++round) x -= factor.solve(function(x));
    return x;
}

/// M·y' = −K·y + B·u + f, with the weights Q, F and R. With no B, B is M, and a number multiplies the norm of M. With
/// no C, a number multiplies that norm too.
struct DenseModel {
    const Problem& problem;
    Index size = problem.size();
    bool tracks = problem.objective != Objective::terminal;
    bool aims = problem.objective != Objective::tracking;
    MatrixXd mass = problem.mass.size() > 0 ? MatrixXd(problem.mass) : MatrixXd::Identity(size, size);
    MatrixXd mass_inverse = dense_solve(mass, MatrixXd::Identity(size, size)).real();
    MatrixXd k = problem.k;
    MatrixXd b = problem.control.size() > 0 ? MatrixXd(problem.control) : mass;
    MatrixXd c = problem.observation.size() > 0 ? MatrixXd(problem.observation) : MatrixXd::Identity(size, size);
    MatrixXd r = matrix_of(problem.weights.control, problem.control.size() > 0, b.cols());
    MatrixXd q = matrix_of(problem.weights.output, problem.observation.size() > 0, c.rows());
    MatrixXd f = matrix_of(problem.weights.terminal, problem.observation.size() > 0, c.rows());
    MatrixXd gain = dense_solve(r, b.transpose()).real() / -problem.gamma;

    [[nodiscard]] MatrixXd matrix_of(const Weight& weight, bool is_euclidean, Index rows) const {
        if (!weight.is_number()) return weight.factor * MatrixXd(weight.matrix);
        return weight.factor * (is_euclidean ? MatrixXd::Identity(rows, rows) : mass);
    }
    [[nodiscard]] VectorXd control(const VectorXd& lambda) const { return gain * lambda; }
    [[nodiscard]] VectorXd state_slope(const VectorXd& y, const VectorXd& u, double t) const {
        const VectorXd source = problem.source.times.empty() ? VectorXd::Zero(size) : problem.source.at(t);
        return mass_inverse * (b * u - k * y + source);
    }
    [[nodiscard]] VectorXd misfit(const VectorXd& y, double t) const { return c * y - problem.y_desired.at(t); }
    [[nodiscard]] VectorXd final_misfit(const VectorXd& y) const {
        return problem.y_target.size() > 0 ? c * y - problem.y_target : misfit(y, problem.horizon);
    }
    [[nodiscard]] VectorXd final_adjoint(const VectorXd& y) const {
        return mass_inverse.transpose() * (c.transpose() * (f * final_misfit(y)));
    }
    /// Backwards in time.
    [[nodiscard]] VectorXd adjoint_slope(const VectorXd& y, const VectorXd& lambda, double t) const {
        VectorXd pull = -k.transpose() * lambda;
        if (tracks) pull += c.transpose() * (q * misfit(y, t));
        return mass_inverse.transpose() * pull;
    }
};

struct DenseTableau {
    MatrixXd a;
    VectorXd b;

    explicit DenseTableau(const Tableau& tableau) : a(tableau.stages(), tableau.stages()), b(tableau.stages()) {
        for (Index i = 0; i < b.size(); ++i) {
            b[i] = tableau.b[i].value();
            for (Index j = 0; j < b.size(); ++j) a(i, j) = tableau.a[i][j].value();
        }
    }
};

/// The unknowns are the columns of a matrix: y at all steps, λ at all steps, the stages Y, and the stages Λ.
struct WholeHorizon {
    DenseModel model;
    const Scheme& scheme;
    Index steps;
    Index stages = std::holds_alternative<Tableau>(scheme) ? static_cast<Index>(std::get<Tableau>(scheme).stages()) : 0;
    double tau = model.problem.horizon / static_cast<double>(steps);
    Index lambdas = steps + 1;
    Index y_stages = 2 * lambdas;
    Index lambda_stages = y_stages + steps * stages;
    Index columns = lambda_stages + steps * stages;

    void theta_step(const MatrixXd& x, Index n, MatrixXd& defect) const {
        const double theta = std::get<ThetaMethod>(scheme).theta;
        for (const Index end : {0, 1}) {
            const double t = tau * static_cast<double>(n + end);
            const VectorXd y = x.col(n + end);
            const VectorXd lambda = x.col(lambdas + n + end);
            defect.col(n + 1) -= tau * (end == 1 ? theta : 1 - theta) * model.state_slope(y, model.control(lambda), t);
            defect.col(lambdas + n) -= tau * (end == 0 ? theta : 1 - theta) * model.adjoint_slope(y, lambda, t);
        }
    }

    void runge_kutta_step(const MatrixXd& x, Index n, MatrixXd& defect) const {
        const auto [a, b] = DenseTableau(std::get<Tableau>(scheme));
        const Index first = n * stages;
        for (Index j = 0; j < stages; ++j) {
            const double t = tau * (static_cast<double>(n) + a.row(j).sum());
            const VectorXd y = x.col(y_stages + first + j);
            const VectorXd lambda = x.col(lambda_stages + first + j);
            const VectorXd forward = tau * model.state_slope(y, model.control(lambda), t);
            const VectorXd backward = tau * model.adjoint_slope(y, lambda, t);
            defect.col(y_stages + first + j) -= x.col(n);
            defect.col(lambda_stages + first + j) -= x.col(lambdas + n + 1);
            defect.col(n + 1) -= b[j] * forward;
            defect.col(lambdas + n) -= b[j] * backward;
            for (Index i = 0; i < stages; ++i) {
                defect.col(y_stages + first + i) -= a(i, j) * forward;
                defect.col(lambda_stages + first + i) -= b[j] * a(j, i) / b[i] * backward;
            }
        }
    }

    [[nodiscard]] VectorXd defect_of(const MatrixXd& x) const {
        MatrixXd defect = x;
        defect.col(0) -= model.problem.y_init;
        if (model.aims) defect.col(lambdas + steps) -= model.final_adjoint(x.col(steps));
        for (Index n = 0; n < steps; ++n) {
            defect.col(n + 1) -= x.col(n);
            defect.col(lambdas + n) -= x.col(lambdas + n + 1);
            stages > 0 ? runge_kutta_step(x, n, defect) : theta_step(x, n, defect);
        }
        return defect.reshaped();
    }
};

/// The cost as a function of the controls of all stages, in one vector.
struct ControlCost {
    DenseModel model;
    DenseTableau method;
    Index columns;  ///< steps times stages
    Index stages = method.b.size();
    double tau = model.problem.horizon * static_cast<double>(stages) / static_cast<double>(columns);

    [[nodiscard]] double time_of(Index column) const {
        const Index step = column / stages;
        return tau * (static_cast<double>(step) + method.a.row(column % stages).sum());
    }

    /// Those of each stage, and then the final one, by marching the state.
    [[nodiscard]] VectorXd misfits_of(const VectorXd& u) const {
        const Index size = model.size;
        const MatrixXd controls = u.reshaped(model.b.cols(), columns);
        const auto slopes_at = [&](const VectorXd& values, Index first) {
            MatrixXd slopes(size, stages);
            for (Index i = 0; i < stages; ++i)
                slopes.col(i) = tau * model.state_slope(values.segment(i * size, size), controls.col(first + i),
                                                        time_of(first + i));
            return slopes;
        };
        MatrixXd misfits = MatrixXd::Zero(model.c.rows(), columns + 1);
        VectorXd y = model.problem.y_init;
        for (Index first = 0; first < columns; first += stages) {
            const VectorXd values = affine_zero(stages * size, [&](const VectorXd& guess) -> VectorXd {
                const MatrixXd reached = (slopes_at(guess, first) * method.a.transpose()).colwise() + y;
                return guess - reached.reshaped();
            });
            for (Index i = 0; i < stages && model.tracks; ++i)
                misfits.col(first + i) = model.misfit(values.segment(i * size, size), time_of(first + i));
            y += slopes_at(values, first) * method.b;
        }
        if (model.aims) misfits.col(columns) = model.final_misfit(y);
        return misfits.reshaped();
    }

    /// The weight of each stage by the method's quadrature, with room for `more` rows.
    [[nodiscard]] MatrixXd summed(const MatrixXd& weight, Index more) const {
        const Index rows = weight.rows();
        MatrixXd all = MatrixXd::Zero(columns * rows + more, columns * rows + more);
        for (Index j = 0; j < columns; ++j)
            all.block(j * rows, j * rows, rows, rows) = tau * method.b[j % stages] * weight;
        return all;
    }

    [[nodiscard]] MatrixXd control_weight() const { return summed(model.problem.gamma * model.r, 0); }

    [[nodiscard]] MatrixXd misfit_weight() const {
        MatrixXd all = summed(model.q, model.f.rows());
        all.bottomRightCorner(model.f.rows(), model.f.rows()) = model.f;
        return all;
    }
};

/// The minimiser of ½uᵀH·u + gᵀu in a box, by the primal active-set method. It stays feasible, and holds or releases
/// one value at a time.
VectorXd least_in_box(const MatrixXd& hessian, const VectorXd& linear, const VectorXd& low, const VectorXd& high) {
    VectorXd u = VectorXd::Zero(linear.size()).cwiseMax(low).cwiseMin(high);
    std::vector<Index> free;
    for (int round = 0; round < 100 * u.size(); ++round) {
        if (!free.empty()) {
            const VectorXd gradient = hessian * u + linear;
            const VectorXd step = -dense_solve(MatrixXd(hessian(free, free)), VectorXd(gradient(free))).real();
            const VectorXd ends = (step.array() < 0).select(low(free), high(free));
            const VectorXd room = (step.array() == 0).select(HUGE_VAL, (ends - u(free)).cwiseQuotient(step));
            Index first = 0;
            const double length = std::min(room.minCoeff(&first), 1.0);
            u(free) += length * step;
            if (length < 1) {
                u[free[first]] = ends[first];
                free.erase(free.begin() + first);
                continue;
            }
        }
        const VectorXd gradient = hessian * u + linear;
        const VectorXd rounding = 1e-14 * (hessian.cwiseAbs() * u.cwiseAbs() + linear.cwiseAbs());
        VectorXd pull =
            (gradient.array() > 0)
                .select((u.array() > low.array()).cast<double>(), (u.array() < high.array()).cast<double>()) *
            (gradient.cwiseAbs() - rounding).array();
        pull(free).setZero();
        Index strongest = 0;
        if (pull.maxCoeff(&strongest) <= 0) return u;
        free.push_back(strongest);
    }
    throw std::runtime_error("the dense active-set method cycles");
}

}  // namespace

AllAtOnce solve_all_at_once(const Problem& problem, const Scheme& scheme, Index steps) {
    const WholeHorizon whole = {{problem}, scheme, steps};
    const Index size = problem.size();
    const MatrixXd x = affine_zero(size * whole.columns, [&](const VectorXd& guess) {
                           return whole.defect_of(guess.reshaped(size, whole.columns));
                       }).reshaped(size, whole.columns);
    AllAtOnce result = {{{}, x.leftCols(steps + 1), x.middleCols(whole.lambdas, steps + 1)},
                        MatrixXd(problem.controls(), steps * whole.stages)};
    for (Index j = 0; j < steps * whole.stages; ++j)
        result.stage_controls.col(j) = whole.model.control(x.col(whole.lambda_stages + j));
    return result;
}

double cost_of_controls(const Problem& problem, const Tableau& tableau, const MatrixXd& stage_controls) {
    const ControlCost cost = {{problem}, DenseTableau(tableau), stage_controls.cols()};
    const VectorXd u = stage_controls.reshaped();
    const VectorXd misfits = cost.misfits_of(u);
    return (u.dot(cost.control_weight() * u) + misfits.dot(cost.misfit_weight() * misfits)) / 2;
}

BoundedOptimum solve_with_bounds(const Problem& problem, const Tableau& tableau, Index steps) {
    const ControlCost cost = {{problem}, DenseTableau(tableau), steps * static_cast<Index>(tableau.stages())};
    const Index count = cost.columns * problem.controls();
    const VectorXd offset = cost.misfits_of(VectorXd::Zero(count));
    MatrixXd response(offset.size(), count);
    for (Index j = 0; j < count; ++j) response.col(j) = cost.misfits_of(VectorXd::Unit(count, j)) - offset;
    MatrixXd low = MatrixXd::Constant(problem.controls(), cost.columns, -HUGE_VAL);
    MatrixXd high = -low;
    for (Index j = 0; j < cost.columns; ++j) {
        for (const auto& [side, values] : {std::pair(&problem.bounds.lower, &low), {&problem.bounds.upper, &high}}) {
            if (side->times.size() == 1) values->col(j) = side->values;
            if (side->times.size() > 1) values->col(j) = side->at(cost.time_of(j));
        }
    }
    const MatrixXd pull = response.transpose() * cost.misfit_weight();
    const VectorXd u =
        least_in_box(cost.control_weight() + pull * response, pull * offset, low.reshaped(), high.reshaped());
    const MatrixXd controls = u.reshaped(problem.controls(), cost.columns);
    const auto held = (controls.array() <= low.array() || controls.array() >= high.array()).count();
    return {controls, cost_of_controls(problem, tableau, controls),
            static_cast<double>(held) / static_cast<double>(count)};
}

}  // namespace paraopt::testing
