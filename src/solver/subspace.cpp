#include "solver/subspace.hpp"

#include "paraopt/propagator/coefficients.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt {

EnhancedCoarse::EnhancedCoarse(const Problem& problem, const SolveOptions& options, const Propagators& propagators,
                               const Matching& matching, Communicator& communicator)
    : coarse_(*propagators.coarse),
      communicator_(communicator),
      first_interval_(matching.first()),
      intervals_(options.intervals),
      tracking_(problem.objective == Objective::tracking),
      symmetric_(options.subspace == Subspace::symmetric) {
    if (!propagators.fine->is_affine() || !coarse_.is_affine()) fail("subspace: the propagators must be affine");
    if (symmetric_ && propagators.space && !propagators.space->symmetric)
        fail("subspace: symmetric needs a symmetric K; use generic");
    const auto* fine = std::get_if<Propagator>(&options.fine);
    if (symmetric_ && tracking_ && fine != nullptr && !has_symmetric_coupling(*fine)) {
        fail("subspace: symmetric needs psi_q = psi, which {} lacks; use generic", fine->name());
    }
    const Index rows = 2 * problem.size();
    const double affordable = options.subspace_megabytes * 0x1p20 / (3.0 * sizeof(double) * static_cast<double>(rows));
    capacity_ = static_cast<Index>(std::clamp(affordable, 0.0, static_cast<double>(rows)));
    for (Eigen::MatrixXd* matrix : {&basis_, &images_, &defects_}) matrix->resize(rows, capacity_);
    errors_.resize(capacity_);
    last_inputs_ = last_outputs_ = States::Zero(rows, matching.interval_count());
    propagators.fine->propagate(last_outputs_, {first_interval_});
}

void EnhancedCoarse::add(Eigen::VectorXd input, Eigen::VectorXd image, double noise) {
    if (size_ == capacity_) return;
    double variance = noise * noise;
    for (int pass = 0; pass < 2; ++pass) {
        const Eigen::VectorXd overlap = basis_.leftCols(size_).transpose() * input;
        input -= basis_.leftCols(size_) * overlap;
        image -= images_.leftCols(size_) * overlap;
        variance += overlap.cwiseProduct(errors_.head(size_)).squaredNorm();
    }
    // The image of a faint new direction is mostly rounding, and would make the coarse propagator worse.
    const double length = input.norm();
    if (!(std::sqrt(variance) < 1e-4 * length)) return;
    basis_.col(size_) = input / length;
    images_.col(size_) = image / length;
    errors_[size_++] = std::sqrt(variance) / length;
}

void EnhancedCoarse::learn(const States& inputs, const States& outputs) {
    const Index m = inputs.rows() / 2;
    const Index known = size_;
    for (Index interval = 0; interval < intervals_ && size_ < capacity_; ++interval) {
        // Differences between iterates span the same space as the iterates, and are free of the constant part.
        Eigen::VectorXd pair = Eigen::VectorXd::Zero(4 * m + 1);
        if (const Index j = interval - first_interval_; j >= 0 && j < inputs.cols()) {
            const double size =
                inputs.col(j).norm() + outputs.col(j).norm() + last_inputs_.col(j).norm() + last_outputs_.col(j).norm();
            pair << inputs.col(j) - last_inputs_.col(j), outputs.col(j) - last_outputs_.col(j), 1e-15 * size;
        }
        communicator_.sum({pair.data(), static_cast<std::size_t>(pair.size())});
        const auto input = pair.head(2 * m);
        const auto image = pair.segment(2 * m, 2 * m);
        add(input, image, pair[4 * m]);
        if (!symmetric_) continue;
        const auto mirrored = [&](const Eigen::VectorXd& x) {
            Eigen::VectorXd other(2 * m);
            if (tracking_) other << x.tail(m), -x.head(m);
            if (!tracking_) other << x.head(m) + x.tail(m), x.tail(m);
            return other;
        };
        add(mirrored(input), mirrored(image), pair[4 * m]);
    }
    last_inputs_ = inputs;
    last_outputs_ = outputs;
    States coarse_images = basis_.middleCols(known, size_ - known);
    coarse_.propagate(coarse_images, {.linear = true});
    defects_.middleCols(known, size_ - known) = images_.middleCols(known, size_ - known) - coarse_images;
}

void EnhancedCoarse::propagate(States& ends, const Propagation& task) {
    const Eigen::MatrixXd overlap = basis_.leftCols(size_).transpose() * ends;
    coarse_.propagate(ends, task);
    ends.noalias() += defects_.leftCols(size_) * overlap;
}

}  // namespace paraopt
