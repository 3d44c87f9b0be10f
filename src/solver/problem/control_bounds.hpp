#pragma once

#include "paraopt/solver/problem.hpp"

namespace paraopt {

/// The bounds of each value of a signal, at one time.
struct Box {
    Eigen::VectorXd low;
    Eigen::VectorXd high;

    /// A value that is not a number stays so.
    [[nodiscard]] Eigen::VectorXd clipped(const Eigen::VectorXd& x) const {
        return x.array().isNaN().select(x, x.cwiseMax(low).cwiseMin(high));
    }

    /// 1 where x lies strictly inside, and 0 elsewhere. That is the derivative of `clipped`.
    [[nodiscard]] Eigen::VectorXd free_at(const Eigen::VectorXd& x) const {
        return (x.array() > low.array() && x.array() < high.array()).cast<double>();
    }
};

/// The bounds of so many controls. At a jump, it takes the side that faces the time `inside`.
[[nodiscard]] Box control_box(const ControlBounds& bounds, Eigen::Index controls, double t, double inside);

[[nodiscard]] inline bool varies_in_time(const ControlBounds& bounds) {
    return bounds.lower.times.size() > 1 || bounds.upper.times.size() > 1;
}

/// The bounds of a problem, as bounds on the solver's control signal v. With a diagonal control norm, each control is
/// u_i = −gain_i·v_i. So the upper bound of u gives the lower one of v.
class SignalBounds {
  public:
    /// The bounds must outlive this, and may change.
    SignalBounds(const ControlBounds& bounds, Eigen::VectorXd gains) : bounds_(bounds), gains_(std::move(gains)) {}

    [[nodiscard]] Box at(double t, double inside) const;

    [[nodiscard]] bool is_constant() const { return !varies_in_time(bounds_); }

  private:
    const ControlBounds& bounds_;
    Eigen::VectorXd gains_;
};

/// The bounds for the controls factors·u. The factors must be positive.
[[nodiscard]] ControlBounds scaled_bounds(ControlBounds bounds, const Eigen::VectorXd& factors);

}  // namespace paraopt
