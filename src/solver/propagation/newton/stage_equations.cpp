#include "solver/propagation/newton/stage_equations.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/algebra/block_assembly.hpp"
#include "solver/problem/validation.hpp"

namespace paraopt {

StageEquations::StageEquations(const OptimalitySystem& system, const Propagator& propagator)
    : system_(system),
      dynamics_(system.problem.dynamics.value()),
      layout_(system, propagator),
      zero_(VectorXd::Zero(system.size)) {}

template <class Work>
void StageEquations::for_each_stage(const Work& work) const {
    for (Index step = 0; step < layout_.grid.steps; ++step) {
        for (Index number = 0; number < layout_.stages(); ++number) work(Stage{step, number});
    }
}

SparseMatrix StageEquations::checked(SparseMatrix matrix) const {
    check_derivative(matrix, layout_.size);
    matrix.makeCompressed();
    SparseMatrix kept;
    kept.swap(matrix);  // Eigen 3.4 would copy it
    return kept;
}

Eigen::VectorXd StageEquations::changes_of(const VectorXd& x) const {
    VectorXd changes(layout_.unknowns());
    for (Index step = 0; step < layout_.grid.steps; ++step) {
        for (const Part part : {Part::state, Part::adjoint}) {
            for (Index r = 1; r <= layout_.of(part).count(); ++r) {
                const Index first = layout_.at(part, step, r);
                changes.segment(first, layout_.size) = value(x, first) - value(x, layout_.at(part, step, 0));
            }
        }
    }
    return changes;
}

template <class Term>
void StageEquations::subtract(Part part, Stage stage, double factor, const Term& term, VectorXd& equations) const {
    const StepValues& values = layout_.of(part);
    for (Index r = 1; r <= values.count(); ++r) {
        if (const double weight = values.weights(r, stage.number); weight != 0)
            equations.segment(layout_.at(part, stage.step, r), layout_.size).noalias() -= (weight * factor) * term;
    }
}

Eigen::VectorXd StageEquations::sampled(const Trajectory& data, Part part, Index interval, Stage stage) const {
    const auto start = static_cast<double>(interval * layout_.grid.steps + stage.step);
    const double length = layout_.grid.length;
    VectorXd sum = VectorXd::Zero(data.values.rows());
    for (const StageSample& sample : layout_.of(part).tableau.samples) {
        if (sample.stage != stage.number) continue;
        const auto [before, after, share] =
            data.blend_towards((start + sample.fraction) * length, (start + 0.5) * length);
        sum += sample.weight * ((1 - share) * data.values.col(before) + share * data.values.col(after));
    }
    return sum;
}

Eigen::VectorXd StageEquations::misfit(const VectorXd& x, Index interval, Stage stage) const {
    return system_.observation.seen(emitted(x, Part::state, stage)) -
           sampled(system_.y_desired.value(), Part::adjoint, interval, stage);
}

StageEquations::Point StageEquations::evaluate(VectorXd x, double strength, Index interval) const {
    const StepGrid& grid = layout_.grid;
    const double weight = strength * grid.length;
    Point point = {std::move(x), strength, {}, std::vector<SparseMatrix>(layout_.state_count())};
    point.residual = changes_of(point.x);
    const auto find_jacobian = [&](Part part, Stage stage, const auto& y) {
        SparseMatrix& kept = point.jacobians[layout_.jacobian_of(part, stage.step, stage.number)];
        if (kept.size() == 0) checked(dynamics_.jacobian(y)).swap(kept);
    };
    for_each_stage([&](Stage stage) {
        find_jacobian(Part::adjoint, stage, emitted(point.x, Part::state, stage));
        find_jacobian(Part::state, stage, own(point.x, Part::state, stage));

        const VectorXd g = dynamics_.g(own(point.x, Part::state, stage));
        if (g.size() != layout_.size) fail("g must return {} components, got {}", layout_.size, g.size());
        VectorXd& residual = point.residual;
        subtract(Part::state, stage, weight, g, residual);
        subtract(Part::state, stage, -grid.coupling, system_.control.both_ways(emitted(point.x, Part::adjoint, stage)),
                 residual);
        if (system_.source)
            subtract(Part::state, stage, grid.length, sampled(*system_.source, Part::state, interval, stage), residual);
        subtract(Part::adjoint, stage, weight,
                 jacobian(point, Part::adjoint, stage).transpose() * own(point.x, Part::adjoint, stage), residual);
        if (system_.is_two_way())
            subtract(Part::adjoint, stage, grid.coupling_q, system_.observation.fed(misfit(point.x, interval, stage)),
                     residual);
    });
    return point;
}

double StageEquations::running_cost(const VectorXd& x, Index interval) const {
    double sum = 0;
    for_each_stage([&](Stage stage) {
        const double b = layout_.state.tableau.b[stage.number];
        sum +=
            b * layout_.grid.coupling * system_.control.square(system_.control.seen(emitted(x, Part::adjoint, stage)));
        if (system_.is_two_way())
            sum += b * layout_.grid.coupling_q * system_.observation.square(misfit(x, interval, stage));
    });
    return sum;
}

Eigen::VectorXd StageEquations::curvature_times(const Point& point, Stage stage, const VectorXd& direction) const {
    constexpr double difference_step = 1e-7;  // relative, and near the square root of the rounding
    if (!point.curvatures.empty()) return point.curvatures[number_of(stage)] * direction;
    const double length = direction.lpNorm<Eigen::Infinity>();
    if (length == 0) return direction;
    const auto y = emitted(point.x, Part::state, stage);
    const double shift = difference_step * (1 + y.lpNorm<Eigen::Infinity>()) / length;
    // The matrices are subtracted first, so that their constant part cancels exactly.
    const SparseMatrix change =
        checked(dynamics_.jacobian(y + shift * direction)) - jacobian(point, Part::adjoint, stage);
    return change.transpose() * own(point.x, Part::adjoint, stage) / shift;
}

void StageEquations::add_curvatures(Point& point) const {
    const Index size = layout_.size;
    if (!dynamics_.curvature && size > few_components) return;
    std::vector<SparseMatrix> found(layout_.grid.steps * layout_.stages());
    for_each_stage([&](Stage stage) {
        if (dynamics_.curvature) {
            checked(dynamics_.curvature(emitted(point.x, Part::state, stage), own(point.x, Part::adjoint, stage)))
                .swap(found[number_of(stage)]);
            return;
        }
        Eigen::MatrixXd dense(size, size);
        for (Index k = 0; k < size; ++k) dense.col(k) = curvature_times(point, stage, VectorXd::Unit(size, k));
        found[number_of(stage)] = dense.sparseView();
    });
    point.curvatures = std::move(found);
}

Eigen::VectorXd StageEquations::multiply(const Point& point, const VectorXd& v) const {
    const StepGrid& grid = layout_.grid;
    const double weight = point.strength * grid.length;
    VectorXd image = changes_of(v);
    for_each_stage([&](Stage stage) {
        const auto seen_state = emitted(v, Part::state, stage);
        subtract(Part::state, stage, -grid.coupling, system_.control.both_ways(emitted(v, Part::adjoint, stage)),
                 image);
        subtract(Part::state, stage, weight, jacobian(point, Part::state, stage) * own(v, Part::state, stage), image);
        subtract(Part::adjoint, stage, weight, curvature_times(point, stage, seen_state), image);
        subtract(Part::adjoint, stage, weight,
                 jacobian(point, Part::adjoint, stage).transpose() * own(v, Part::adjoint, stage), image);
        if (system_.is_two_way())
            subtract(Part::adjoint, stage, grid.coupling_q, system_.observation.both_ways(seen_state), image);
    });
    return image;
}

SparseMatrix StageEquations::matrix(const Point& point) const {
    const StepGrid& grid = layout_.grid;
    const double weight = point.strength * grid.length;
    const SparseMatrix identity = sparse_identity(layout_.size);
    const SparseMatrix control = system_.control.matrix(layout_.size);
    const SparseMatrix observation = system_.observation.matrix(layout_.size);
    BlockAssembly blocks;
    const auto add = [&](Index row, Index column, double factor, const SparseMatrix& block) {
        if (column < layout_.unknowns()) blocks.add(row, column, factor, block);
    };
    // A slope's derivative by the value at `column` enters each equation that takes the slope.
    const auto subtract_block = [&](Part part, Stage stage, Index column, double factor, const SparseMatrix& block) {
        const StepValues& values = layout_.of(part);
        for (Index r = 1; r <= values.count(); ++r) {
            if (const double share = values.weights(r, stage.number); share != 0)
                add(layout_.at(part, stage.step, r), column, -share * factor, block);
        }
    };
    for_each_stage([&](Stage stage) {
        const auto [step, i] = stage;
        const Index seen_state = layout_.emitted_at(Part::state, step, i);
        subtract_block(Part::state, stage, layout_.own_at(Part::state, step, i), weight,
                       jacobian(point, Part::state, stage));
        subtract_block(Part::state, stage, layout_.emitted_at(Part::adjoint, step, i), -grid.coupling, control);
        subtract_block(Part::adjoint, stage, layout_.own_at(Part::adjoint, step, i), weight,
                       jacobian(point, Part::adjoint, stage).transpose());
        subtract_block(Part::adjoint, stage, seen_state, grid.coupling_q, observation);
        if (!point.curvatures.empty())
            subtract_block(Part::adjoint, stage, seen_state, weight, point.curvatures[number_of(stage)]);
    });
    for (Index step = 0; step < grid.steps; ++step) {
        for (const Part part : {Part::state, Part::adjoint}) {
            for (Index r = 1; r <= layout_.of(part).count(); ++r) {
                add(layout_.at(part, step, r), layout_.at(part, step, r), 1, identity);
                add(layout_.at(part, step, r), layout_.at(part, step, 0), -1, identity);
            }
        }
    }
    return blocks.matrix(layout_.unknowns(), layout_.unknowns());
}

}  // namespace paraopt
