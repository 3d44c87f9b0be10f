#include "solver/nonlinear/euler_equations.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/algebra/block_assembly.hpp"

namespace paraopt {

EulerEquations::EulerEquations(const OptimalitySystem& system, const Propagator& propagator)
    : system_(system),
      dynamics_(system.problem.dynamics.value()),
      grid_(system, propagator),
      lag_(is_fotd_euler(propagator) ? 0 : 1) {}

SparseMatrix EulerEquations::checked(SparseMatrix matrix) const {
    if (matrix.rows() != size() || matrix.cols() != size())
        fail("a derivative of g must be {0}x{0}, got {1}x{2}", size(), matrix.rows(), matrix.cols());
    matrix.makeCompressed();
    SparseMatrix kept;
    kept.swap(matrix);  // Eigen 3.4 would copy it
    return kept;
}

Eigen::VectorXd EulerEquations::misfit(const VectorXd& x, Index interval, Index step) const {
    return system_.observation.seen(part(x, y_at(step + lag_))) -
           system_.y_desired.value().at_towards(time_at(interval, step + lag_), time_at(interval, step + 1 - lag_));
}

EulerEquations::Point EulerEquations::evaluate(VectorXd x, double strength, Index interval) const {
    const double weight = strength * grid_.length;
    Point point = {std::move(x), strength, VectorXd(unknowns()), std::vector<SparseMatrix>(steps() + 1)};
    const auto at = [&](Index first) { return part(point.x, first); };
    for (Index node = lag_; node <= steps(); ++node)
        checked(dynamics_.jacobian(at(y_at(node)))).swap(point.slopes[node]);
    for (Index j = 0; j < steps(); ++j) {
        const VectorXd g = dynamics_.g(at(y_at(j + 1)));
        if (g.size() != size()) fail("g must return {} components, got {}", size(), g.size());
        auto state = point.residual.segment(y_at(j + 1), size());
        state = at(y_at(j + 1)) - at(y_at(j)) - weight * g +
                grid_.coupling * system_.control.both_ways(at(lambda_at(j + 1 - lag_)));
        if (system_.source)
            state -= grid_.length * system_.source->at_towards(time_at(interval, j + 1), time_at(interval, j));
        auto adjoint = point.residual.segment(lambda_at(j), size());
        adjoint = at(lambda_at(j)) - at(lambda_at(j + 1));
        adjoint.noalias() -= weight * (point.slopes[j + lag_].transpose() * at(lambda_at(j)));
        if (system_.is_two_way()) adjoint -= grid_.coupling_q * system_.observation.fed(misfit(point.x, interval, j));
    }
    return point;
}

double EulerEquations::running_cost(const VectorXd& x, Index interval) const {
    double sum = 0;
    for (Index j = 0; j < steps(); ++j) {
        sum += grid_.coupling * system_.control.seen(part(x, lambda_at(j + 1 - lag_))).squaredNorm();
        if (system_.is_two_way()) sum += grid_.coupling_q * misfit(x, interval, j).squaredNorm();
    }
    return sum;
}

Eigen::VectorXd EulerEquations::curvature_times(const Point& point, Index step, const VectorXd& direction) const {
    constexpr double difference_step = 1e-7;  // relative, and near the square root of the rounding
    if (std::ssize(point.curvatures) == steps()) return point.curvatures[step] * direction;
    const double length = direction.lpNorm<Eigen::Infinity>();
    if (length == 0) return direction;
    const auto y = part(point.x, y_at(step + lag_));
    const double shift = difference_step * (1 + y.lpNorm<Eigen::Infinity>()) / length;
    // The matrices are subtracted first, so that their constant part cancels exactly.
    const SparseMatrix change = checked(dynamics_.jacobian(y + shift * direction)) - point.slopes[step + lag_];
    return change.transpose() * part(point.x, lambda_at(step)) / shift;
}

void EulerEquations::add_curvatures(Point& point) const {
    if (!dynamics_.curvature && size() > few_components) return;
    std::vector<SparseMatrix> found(steps());
    for (Index j = 0; j < steps(); ++j) {
        if (dynamics_.curvature) {
            checked(dynamics_.curvature(part(point.x, y_at(j + lag_)), part(point.x, lambda_at(j)))).swap(found[j]);
            continue;
        }
        Eigen::MatrixXd dense(size(), size());
        for (Index k = 0; k < size(); ++k) dense.col(k) = curvature_times(point, j, VectorXd::Unit(size(), k));
        found[j] = dense.sparseView();
    }
    point.curvatures = std::move(found);
}

Eigen::VectorXd EulerEquations::multiply(const Point& point, const VectorXd& v) const {
    const double weight = point.strength * grid_.length;
    const VectorXd zero = VectorXd::Zero(size());
    const auto at = [&](Index first) { return first < v.size() ? part(v, first) : part(zero, 0); };
    VectorXd image(unknowns());
    for (Index j = 0; j < steps(); ++j) {
        auto state = image.segment(y_at(j + 1), size());
        state = at(y_at(j + 1)) - at(y_at(j)) + grid_.coupling * system_.control.both_ways(at(lambda_at(j + 1 - lag_)));
        state.noalias() -= weight * (point.slopes[j + 1] * at(y_at(j + 1)));
        auto adjoint = image.segment(lambda_at(j), size());
        adjoint = at(lambda_at(j)) - at(lambda_at(j + 1)) - weight * curvature_times(point, j, at(y_at(j + lag_)));
        adjoint.noalias() -= weight * (point.slopes[j + lag_].transpose() * at(lambda_at(j)));
        if (system_.is_two_way()) adjoint -= grid_.coupling_q * system_.observation.both_ways(at(y_at(j + lag_)));
    }
    return image;
}

SparseMatrix EulerEquations::matrix(const Point& point) const {
    const double weight = point.strength * grid_.length;
    const SparseMatrix identity = sparse_identity(size());
    const auto both_ways = [&](const Coupling& coupling) {
        return coupling.is_full() ? identity
                                  : SparseMatrix(coupling.factor * SparseMatrix(coupling.factor.transpose()));
    };
    const SparseMatrix control = both_ways(system_.control);
    const SparseMatrix observation = both_ways(system_.observation);
    BlockAssembly blocks;
    const auto add = [&](Index row, Index column, double factor, const SparseMatrix& block) {
        if (column < unknowns()) blocks.add(row, column, factor, block);
    };
    for (Index j = 0; j < steps(); ++j) {
        const Index y = y_at(j + 1);
        const Index lambda = lambda_at(j);
        add(y, y, 1, identity);
        add(y, y, -weight, point.slopes[j + 1]);
        add(y, y_at(j), -1, identity);
        add(y, lambda_at(j + 1 - lag_), grid_.coupling, control);
        add(lambda, lambda, 1, identity);
        add(lambda, lambda, -weight, point.slopes[j + lag_].transpose());
        add(lambda, lambda_at(j + 1), -1, identity);
        add(lambda, y_at(j + lag_), -grid_.coupling_q, observation);
        if (!point.curvatures.empty()) add(lambda, y_at(j + lag_), -weight, point.curvatures[j]);
    }
    return blocks.matrix(unknowns(), unknowns());
}

Eigen::VectorXd EulerEquations::sweep(VectorXd right, const StepSolve& solve) const {
    const auto at = [&](Index first) { return right.segment(first, size()); };
    for (Index j = steps() - 1; j >= 0; --j) {
        if (j + 1 < steps()) at(lambda_at(j)) += at(lambda_at(j + 1));
        solve(j + lag_, Operand::transpose, at(lambda_at(j)));
    }
    for (Index j = 0; j < steps(); ++j) {
        if (j > 0) at(y_at(j + 1)) += at(y_at(j));
        if (j + 1 - lag_ < steps())
            at(y_at(j + 1)) -= grid_.coupling * system_.control.both_ways(at(lambda_at(j + 1 - lag_)));
        solve(j + 1, Operand::matrix, at(y_at(j + 1)));
    }
    return right;
}

}  // namespace paraopt
