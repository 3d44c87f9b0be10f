#include "paraopt/detail/format.hpp"
#include "solver/propagation/interval_solver.hpp"

namespace paraopt {
namespace {

using Eigen::VectorXd;

/// Propagates by a user's callables. Their linear part, or their Jacobian, comes from differences.
class BlackBoxSolver final : public IntervalSolver {
  public:
    BlackBoxSolver(BlackBox box, Index size) : box_(std::move(box)), size_(size) {
        if (!box_.p || !box_.q) fail("a black-box propagator needs both p and q");
        if (box_.affine) at_zero_ = call(0, VectorXd::Zero(2 * size_));
    }

    [[nodiscard]] bool is_affine() const override { return box_.affine; }

    void linearise(const States& ends, Index first_interval, Unsolved /*unsolved*/) override {
        base_ = base_image_ = ends;
        propagate(base_image_, {first_interval});
    }

    void propagate(States& ends, const Propagation& task) override {
        constexpr double magnification = 1024;
        constexpr double difference_step = 1e-7;  // relative, and near the square root of the rounding
        parallel_for(ends.cols(), [&](Index i) {
            const VectorXd x = ends.col(i);
            const double size = x.norm();
            if (task.terms == Terms::affine) {
                ends.col(i) = call(task.first_interval + i, x);
            } else if (size > 0 && box_.affine) {
                // Scaled up, a small direction is not lost beside the constant part.
                const double scale = magnification * (1 + at_zero_.norm()) / size;
                ends.col(i) = (call(0, scale * x) - at_zero_) / scale;
            } else if (size > 0) {
                const double scale = difference_step * (1 + base_.col(i).norm()) / size;
                ends.col(i) = (call(task.first_interval + i, base_.col(i) + scale * x) - base_image_.col(i)) / scale;
            }
        });
    }

  private:
    [[nodiscard]] VectorXd call(Index interval, const VectorXd& x) const {
        const VectorXd y = box_.p(interval, x.head(size_), x.tail(size_));
        const VectorXd lambda = box_.q(interval, x.head(size_), x.tail(size_));
        if (y.size() != size_ || lambda.size() != size_)
            fail("p and q must return {} components, got {} and {}", size_, y.size(), lambda.size());
        VectorXd both(2 * size_);
        both << y, lambda;
        return both;
    }

    BlackBox box_;
    Index size_;
    VectorXd at_zero_;
    States base_;
    States base_image_;
};

}  // namespace

std::unique_ptr<IntervalSolver> make_black_box_solver(const BlackBox& box, Index size) {
    return std::make_unique<BlackBoxSolver>(box, size);
}

}  // namespace paraopt
