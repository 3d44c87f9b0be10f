#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "paraopt/eigen.hpp"
#include "paraopt/propagator/objective.hpp"

namespace paraopt {

/// A function of time, linear between its samples. One sample is a constant.
struct Trajectory {
    std::vector<double> times;  ///< rising
    Eigen::MatrixXd values;     ///< a column for each time

    [[nodiscard]] static Trajectory constant(const Eigen::VectorXd& value) { return {{0.0}, value}; }

    /// The value at t is (1 − weight)·column `before` + weight·column `after`.
    struct Blend {
        Eigen::Index before;
        Eigen::Index after;
        double weight;
    };
    [[nodiscard]] Blend blend(double t) const;
    [[nodiscard]] Eigen::VectorXd at(double t) const;
};

/// The right-hand side of a non-linear equation y' = g(y) + u. The functions are called from several threads.
struct Dynamics {
    std::function<Eigen::VectorXd(const Eigen::VectorXd& y)> g;
    std::function<Eigen::SparseMatrix<double>(const Eigen::VectorXd& y)> jacobian;
    /// The derivative of g′(y)ᵀλ by y. Without it, differences cost one Jacobian for each component.
    std::function<Eigen::SparseMatrix<double>(const Eigen::VectorXd& y, const Eigen::VectorXd& lambda)> curvature = {};
    /// Where a linearised coarse propagator takes g′. If empty, at y_init.
    Eigen::VectorXd linearise_at = {};
};

/// Minimise the objective plus (γ/2)∫‖u‖², subject to mass·y' = −K·y + mass·u and y(0) = y_init.
struct Problem {
    Objective objective = Objective::tracking;
    Eigen::SparseMatrix<double> k = {};
    Eigen::SparseMatrix<double> mass = {};  ///< it also weights the objective's norms; empty for the identity
    std::optional<Dynamics> dynamics = {};  ///< in place of K
    double gamma = 0.05;
    double horizon = 2;
    Eigen::VectorXd y_init = {};
    Eigen::VectorXd y_target = {};  ///< for terminal cost
    Trajectory y_desired = {};      ///< for tracking; it must cover [0, T]

    [[nodiscard]] Eigen::Index size() const { return y_init.size(); }
};

/// Throws if sizes do not match, a value is not finite, or y_desired does not cover the horizon.
void validate(const Problem& problem);

}  // namespace paraopt
