#include "solver/problem/control_bounds.hpp"

#include <algorithm>
#include <cmath>

namespace paraopt {
namespace {

/// A bound that is the same at two samples is exactly that between them, so equal bounds stay equal.
Eigen::VectorXd side_at(const Trajectory& side, double t, double inside, Eigen::VectorXd values) {
    if (side.times.empty()) return values;
    const Trajectory::Blend blend = side.blend_towards(t, inside);
    const double weight = std::clamp(blend.weight, 0.0, 1.0);
    for (Eigen::Index i = 0; i < values.size(); ++i) {
        const double before = side.values(i, blend.before);
        const double after = side.values(i, blend.after);
        const double nearer = weight < 0.5 ? before : after;
        values[i] = std::isfinite(before) && std::isfinite(after) ? std::lerp(before, after, weight) : nearer;
    }
    return values;
}

}  // namespace

bool ControlBounds::is_free() const {
    return !lower.values.array().isFinite().any() && !upper.values.array().isFinite().any();
}

Box control_box(const ControlBounds& bounds, Eigen::Index controls, double t, double inside) {
    const Eigen::VectorXd infinite = Eigen::VectorXd::Constant(controls, HUGE_VAL);
    return {side_at(bounds.lower, t, inside, -infinite), side_at(bounds.upper, t, inside, infinite)};
}

Box SignalBounds::at(double t, double inside) const {
    const Box box = control_box(bounds_, gains_.size(), t, inside);
    return {-box.high.cwiseQuotient(gains_), -box.low.cwiseQuotient(gains_)};
}

ControlBounds scaled_bounds(ControlBounds bounds, const Eigen::VectorXd& factors) {
    for (Trajectory* side : {&bounds.lower, &bounds.upper}) {
        if (side->values.size() > 0) side->values.array().colwise() *= factors.array();
    }
    return bounds;
}

}  // namespace paraopt
