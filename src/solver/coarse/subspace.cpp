#include "solver/coarse/subspace.hpp"

#include <utility>

#include "solver/algebra/dense.hpp"

namespace paraopt {

EnhancedCoarse::EnhancedCoarse(const CoarseSystem& coarse, IntervalSolver& fine, const SubspacePlan& plan)
    : coarse_(coarse.propagator),
      communicator_(coarse.communicator),
      first_interval_(coarse.matching.first()),
      intervals_(coarse.system.intervals),
      is_two_way_(coarse.system.is_two_way()),
      symmetric_(plan.is_symmetric),
      may_drop_(plan.may_drop),
      capacity_(plan.capacity) {
    const Index rows = 2 * coarse.system.size;
    for (Eigen::MatrixXd* matrix : {&basis_, &images_, &defects_}) matrix->resize(rows, capacity_);
    errors_.resize(capacity_);
    last_inputs_ = last_outputs_ = States::Zero(rows, coarse.matching.interval_count());
    fine.propagate(last_outputs_, {first_interval_});
}

std::optional<Index> EnhancedCoarse::obstacle_to(const Eigen::VectorXd& input, double noise) const {
    constexpr double clearly_below = 0.1;
    if (count_ == 0) return std::nullopt;
    const Eigen::VectorXd overlap = basis_.leftCols(count_).transpose() * input;
    const double length = (input - basis_.leftCols(count_) * overlap).norm();
    Eigen::VectorXd inherited = overlap.cwiseProduct(errors_.head(count_)).cwiseAbs();
    const bool is_kept_out =
        noise < clearly_below * allowed_error * length && inherited.norm() >= allowed_error * length;
    Index worst = 0;
    inherited.maxCoeff(&worst);
    inherited[worst] = noise;
    const bool is_better = inherited.norm() < errors_[worst] * std::hypot(overlap[worst], length);
    return is_kept_out && is_better ? std::optional(worst) : std::nullopt;
}

void EnhancedCoarse::drop(Index column) {
    // The vectors whose defects are known stay in front.
    const auto move = [&](Index from, Index to) {
        for (Eigen::MatrixXd* matrix : {&basis_, &images_, &defects_}) matrix->col(to) = matrix->col(from);
        errors_[to] = errors_[from];
    };
    if (column < known_) {
        move(--known_, column);
        column = known_;
    }
    move(--count_, column);
}

void EnhancedCoarse::add(Eigen::VectorXd input, Eigen::VectorXd image, double noise) {
    if (count_ == capacity_) return;
    if (const auto obstacle = may_drop_ ? obstacle_to(input, noise) : std::nullopt) drop(*obstacle);
    double variance = noise * noise;
    for (int pass = 0; pass < 2; ++pass) {
        const Eigen::VectorXd overlap = basis_.leftCols(count_).transpose() * input;
        input -= basis_.leftCols(count_) * overlap;
        image -= images_.leftCols(count_) * overlap;
        variance += overlap.cwiseProduct(errors_.head(count_)).squaredNorm();
    }
    const double length = input.norm();
    if (!(std::sqrt(variance) < allowed_error * length)) return;
    basis_.col(count_) = input / length;
    images_.col(count_) = image / length;
    errors_[count_++] = std::sqrt(variance) / length;
}

Eigen::VectorXd EnhancedCoarse::mirrored(const Eigen::VectorXd& x) const {
    const auto y = x.head(x.size() / 2);
    const auto lambda = x.tail(x.size() / 2);
    Eigen::VectorXd other(x.size());
    if (is_two_way_) other << lambda, -y;
    if (!is_two_way_) other << y + lambda, lambda;
    return other;
}

void EnhancedCoarse::learn(const States& inputs, const States& outputs) {
    constexpr double rounding = 1e-15;
    const Index half = inputs.rows() / 2;
    for (Index interval = 0; interval < intervals_ && count_ < capacity_; ++interval) {
        // Differences between iterates span the same space as the iterates, and are free of the constant part.
        Eigen::VectorXd pair = Eigen::VectorXd::Zero(4 * half + 1);
        if (const Index j = interval - first_interval_; j >= 0 && j < inputs.cols()) {
            const double size =
                inputs.col(j).norm() + outputs.col(j).norm() + last_inputs_.col(j).norm() + last_outputs_.col(j).norm();
            pair << inputs.col(j) - last_inputs_.col(j), outputs.col(j) - last_outputs_.col(j), rounding * size;
        }
        communicator_.sum({pair.data(), static_cast<std::size_t>(pair.size())});
        const auto input = pair.head(2 * half);
        const auto image = pair.segment(2 * half, 2 * half);
        add(input, image, pair[4 * half]);
        if (!symmetric_) continue;
        add(mirrored(input), mirrored(image), pair[4 * half]);
    }
    last_inputs_ = inputs;
    last_outputs_ = outputs;
    const Index known = std::exchange(known_, count_);
    States coarse_images = basis_.middleCols(known, count_ - known);
    coarse_.propagate(coarse_images, {.terms = Terms::linear});
    defects_.middleCols(known, count_ - known) = images_.middleCols(known, count_ - known) - coarse_images;
}

void EnhancedCoarse::propagate(States& ends, const Propagation& task) {
    // A block is stored by rows, so its memory read by columns is its transpose.
    const Eigen::MatrixXd overlap =
        product(Eigen::MatrixXd::Map(ends.data(), ends.cols(), ends.rows()), basis_.leftCols(count_)).transpose();
    coarse_.propagate(ends, task);
    ends += product(defects_.leftCols(count_), overlap);
}

}  // namespace paraopt
