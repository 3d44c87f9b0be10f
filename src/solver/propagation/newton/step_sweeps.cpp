#include "solver/propagation/newton/step_sweeps.hpp"

#include <array>

namespace paraopt {
namespace {

/// Whether no entry of weight·a differs from that of b by more than `slack`.
bool is_close(double weight, const SparseMatrix& a, const SparseMatrix& b, double slack) {
    const auto same = [](const int* x, const int* y, Index count) { return std::equal(x, x + count, y); };
    if (same(a.outerIndexPtr(), b.outerIndexPtr(), a.cols() + 1) &&
        same(a.innerIndexPtr(), b.innerIndexPtr(), a.nonZeros()))
        return ((weight * a.coeffs() - b.coeffs()).abs() <= slack).all();
    return (SparseMatrix(weight * a - b).coeffs().abs() <= slack).all();
}

}  // namespace

StepSweeps::StepSweeps(const StageEquations& equations)
    : system_(equations.system()),
      layout_(equations.layout()),
      space_(std::shared_ptr<void>(), &system_.space.value()) {}

std::optional<StepSweeps::Shift> StepSweeps::shift_of(Part part, Index step, Index value) const {
    const StepValues& values = layout_.of(part);
    const double diagonal = values.triangle(value, value);
    if (diagonal == 0) return std::nullopt;
    return Shift(diagonal, layout_.jacobian_of(part, step, values.stage_at(value).value()));
}

std::shared_ptr<const StepSweeps::Factor> StepSweeps::factorised(const SparseMatrix& jacobian, double weight) {
    SparseMatrix ordered = reordered(jacobian, space_->order);
    const SparseMatrix known = space_->k + space_->mass;
    if (SparseMatrix(known + ordered).nonZeros() > known.nonZeros()) {
        // The pattern grows by the new entries, and keeps the old ones.
        const SparseMatrix old = reordered(known, Permutation(space_->order.inverse()));
        space_ = std::make_shared<const SpatialOperator>(0 * old + jacobian, SparseMatrix());
        ordered = reordered(jacobian, space_->order);
    }
    auto factor = std::make_shared<Factor>(Factor{weight * jacobian, space_, {space_->pattern}});
    const std::array<WeightedMatrix<double>, 2> terms = {{{1, &space_->mass}, {-weight, &ordered}}};
    factorise(factor->ldu, terms, is_symmetric(jacobian) ? Symmetry::symmetric : Symmetry::general);
    system_.log->count_factorisation();
    return factor;
}

void StepSweeps::update(const Point& point, double slack) {
    for (Index step = 0; step < layout_.grid.steps; ++step) {
        for (const Part part : {Part::state, Part::adjoint}) {
            for (Index value = 1; value <= layout_.of(part).count(); ++value) {
                if (const auto shift = shift_of(part, step, value)) factors_.try_emplace(*shift);
            }
        }
    }
    std::shared_ptr<const Factor> before;
    for (auto& [shift, factor] : factors_) {
        const SparseMatrix& jacobian = point.jacobians[shift.second];
        const double weight = shift.first * point.strength * layout_.grid.length;
        const auto serves = [&](const auto& other) {
            return other && is_close(weight, jacobian, other->scaled, slack);
        };
        if (!serves(factor)) factor = serves(before) ? before : factorised(jacobian, weight);
        before = factor;
    }
}

void StepSweeps::solve_value(const Point& point, Part part, Index step, Index value, Eigen::VectorXd& x) const {
    const StepValues& values = layout_.of(part);
    const auto at = [&](Index first) { return x.segment(first, layout_.size); };
    const auto is_unknown = [&](Index first) { return first < x.size(); };  // the inputs do not move
    auto own = at(layout_.at(part, step, value));
    if (const Index start = layout_.at(part, step, 0); is_unknown(start)) own += at(start);
    for (Index earlier = 0; earlier < value; ++earlier) {
        const double weight = values.triangle(value, earlier) * point.strength * layout_.grid.length;
        const Index first = layout_.at(part, step, earlier);
        if (weight == 0 || !is_unknown(first)) continue;
        const SparseMatrix& jacobian =
            point.jacobians[layout_.jacobian_of(part, step, values.stage_at(earlier).value())];
        own +=
            weight * (part == Part::state ? Eigen::VectorXd(jacobian * at(first)) : jacobian.transpose() * at(first));
    }
    for (Index stage = 0; part == Part::state && stage < layout_.stages(); ++stage) {
        const double weight = values.weights(value, stage) * layout_.grid.coupling;
        const Index first = layout_.emitted_at(Part::adjoint, step, stage);
        if (weight != 0 && is_unknown(first)) own -= weight * system_.control.both_ways(at(first));
    }
    const auto shift = shift_of(part, step, value);
    if (!shift) return;
    const Factor& factor = *factors_.at(*shift);
    Eigen::VectorXd ordered(layout_.size);
    for (Index i = 0; i < layout_.size; ++i) ordered[factor.space->place(i)] = own[i];
    substitute(factor.ldu, ordered.data(), part == Part::state ? Operand::matrix : Operand::transpose);
    for (Index i = 0; i < layout_.size; ++i) own[i] = ordered[factor.space->place(i)];
}

Eigen::VectorXd StepSweeps::solve(const Point& point, Eigen::VectorXd right) const {
    for (const Part part : {Part::adjoint, Part::state}) {
        for (Index n = 0; n < layout_.grid.steps; ++n) {
            const Index step = part == Part::state ? n : layout_.grid.steps - 1 - n;
            for (Index value = 1; value <= layout_.of(part).count(); ++value)
                solve_value(point, part, step, value, right);
        }
    }
    return right;
}

}  // namespace paraopt
