#include "solver/propagation/interval_solver.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

using Eigen::VectorXd;

/// Propagates by a user's callables. Their linear part, or their Jacobian, comes from differences.
class BlackBoxSolver final : public IntervalSolver {
  public:
    BlackBoxSolver(BlackBox box, Index size) : box_(std::move(box)), m_(size) {
        if (!box_.p || !box_.q) fail("a black-box propagator needs both p and q");
        if (box_.affine) at_zero_ = call(0, VectorXd::Zero(2 * m_));
    }

    [[nodiscard]] bool is_affine() const override { return box_.affine; }

    void linearise(const States& ends, Index first_interval) override {
        base_ = base_image_ = ends;
        propagate(base_image_, {first_interval});
    }

    void propagate(States& ends, const Propagation& task) override {
        parallel_for(ends.cols(), [&](Index i) {
            const VectorXd x = ends.col(i);
            const double size = x.norm();
            if (!task.linear) {
                ends.col(i) = call(task.first_interval + i, x);
            } else if (size > 0 && box_.affine) {
                // Scaled up, a small direction is not lost beside the constant part.
                const double scale = 1024 * (1 + at_zero_.norm()) / size;
                ends.col(i) = (call(0, scale * x) - at_zero_) / scale;
            } else if (size > 0) {
                const double scale = 1e-7 * (1 + base_.col(i).norm()) / size;
                ends.col(i) = (call(task.first_interval + i, base_.col(i) + scale * x) - base_image_.col(i)) / scale;
            }
        });
    }

  private:
    [[nodiscard]] VectorXd call(Index interval, const VectorXd& x) const {
        const VectorXd y = box_.p(interval, x.head(m_), x.tail(m_));
        const VectorXd lambda = box_.q(interval, x.head(m_), x.tail(m_));
        if (y.size() != m_ || lambda.size() != m_)
            fail("p and q must return {} components, got {} and {}", m_, y.size(), lambda.size());
        VectorXd both(2 * m_);
        both << y, lambda;
        return both;
    }

    BlackBox box_;
    Index m_;
    VectorXd at_zero_;
    States base_;
    States base_image_;
};

}  // namespace

std::unique_ptr<IntervalSolver> make_black_box_solver(const BlackBox& box, Index size) {
    return std::make_unique<BlackBoxSolver>(box, size);
}

}  // namespace paraopt
