#include "coupled/forecast/sequential.hpp"

#include <utility>

#include "solver/algebra/dense.hpp"
#include "solver/reduction/loads.hpp"

namespace paraopt {
namespace {

using Eigen::MatrixXd;

/// The signals have a column for each step.
class ControlLoop {
  public:
    static constexpr Index steps = 100;

    explicit ControlLoop(const OptimalitySystem& system)
        : system_(system), length_(system.problem.horizon / steps), share_(length_ / system.interval_length) {
        const MatrixXd identity = MatrixXd::Identity(system.size, system.size);
        const MatrixXd mass = system.weighted(identity);
        inverse_ = DenseLu(mass + length_ * system.k().times(identity)).solve(identity);
        forward_ = product(inverse_, mass);
        backward_ = product(mass, inverse_).transpose();
    }

    /// Bᵀλ̂(v).
    [[nodiscard]] MatrixXd signal_for(const MatrixXd& v, Terms terms) const {
        const bool has_data = terms == Terms::affine;
        MatrixXd y = -share_ * system_.gamma_hat * loads_of_signals(system_, system_.control, v);
        if (has_data && system_.source) y += length_ * sampled(*system_.source);
        y = product(inverse_, y);
        if (has_data) y.col(0) += forward_ * system_.problem.y_init;
        for (Index j = 1; j < steps; ++j) y.col(j) += forward_ * y.col(j - 1);

        MatrixXd lambda = MatrixXd::Zero(system_.size, steps);
        if (system_.y_desired) {
            MatrixXd misfit = system_.observation.seen_columns(y);
            if (has_data) misfit -= sampled(*system_.y_desired);
            lambda = product(share_ * system_.gamma_hat_q * inverse_.transpose(),
                             loads_of_signals(system_, system_.observation, misfit));
        }
        if (system_.has_closure()) lambda.col(steps - 1) += backward_ * system_.closure(y.col(steps - 1), terms);
        for (Index j = steps - 2; j >= 0; --j) lambda.col(j) += backward_ * lambda.col(j + 1);
        return system_.control.seen_columns(lambda);
    }

    /// The inner product of the control's cost.
    [[nodiscard]] double dot(const MatrixXd& a, const MatrixXd& b) const {
        const LinearMap& metric = system_.metric(Part::state);
        return a.cwiseProduct(metric.is_given() ? metric.times(b) : b).sum();
    }

  private:
    [[nodiscard]] MatrixXd sampled(const Trajectory& data) const {
        MatrixXd values(data.values.rows(), steps);
        for (Index j = 0; j < steps; ++j) values.col(j) = data.at(length_ * static_cast<double>(j + 1));
        return values;
    }

    const OptimalitySystem& system_;
    double length_;     ///< τ
    double share_;      ///< τ/ΔT
    MatrixXd inverse_;  ///< of M + τ·K
    MatrixXd forward_;
    MatrixXd backward_;
};

}  // namespace

double sequential_sweeps(const OptimalitySystem& system, double share) {
    constexpr int most_iterations = 2000;
    const ControlLoop loop(system);
    MatrixXd residual =
        loop.signal_for(MatrixXd::Zero(system.control.width(system.size), ControlLoop::steps), Terms::affine);
    MatrixXd direction = residual;
    double square = loop.dot(residual, residual);
    const double goal = share * share * square;
    int iterations = 0;
    for (; square > goal && iterations < most_iterations; ++iterations) {
        const MatrixXd image = direction - loop.signal_for(direction, Terms::linear);
        residual -= square / loop.dot(direction, image) * image;
        const double before = std::exchange(square, loop.dot(residual, residual));
        direction = residual + square / before * direction;
    }
    return 2 * iterations + 3;  // two for the first residual, and one for the state at the end
}

}  // namespace paraopt
