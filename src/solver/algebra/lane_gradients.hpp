#pragma once

#include <functional>
#include <utility>

#include "solver/algebra/pack_algebra.hpp"

namespace paraopt {

/// Conjugate gradients (Hestenes and Stiefel, 1952) for eight systems at once. Each lane stops by itself, so that its
/// result does not depend on which systems share its pack. The caller applies the operator A, and keeps the solution:
///
///     while (!gradients.has_converged()) {
///         gradients.turn();
///         const Lanes length = gradients.length(⟨direction, A·direction⟩);
///         x += length·direction;  residual −= length·A·direction;
///         gradients.measure();
///     }
class LaneGradients {
  public:
    /// `square` is that of the inner product in which A is symmetric, or empty for the Euclidean one. It is taken
    /// over all `ranks` that share the vectors.
    LaneGradients(const Pack& residual, Pack& direction, std::function<Lanes(const Pack&)> square, Communicator& ranks)
        : residual_(residual), direction_(direction), square_(std::move(square)), ranks_(ranks) {
        measure();
    }

    void measure() {
        squared = summed(dot(residual_, residual_.data()), ranks_);
        before_ = std::exchange(weighted_, square_ ? square_(residual_) : squared);
    }

    [[nodiscard]] bool has_stopped(Index lane) const { return !(squared[lane] > goal[lane]); }
    [[nodiscard]] bool has_converged() const {
        return all_lanes([&](Index lane) { return has_stopped(lane); });
    }

    /// Makes the next direction.
    void turn() {
        if (std::exchange(has_direction_, true))
            return update(length(before_), direction_, Lanes::all(1), residual_.data());
        resize_large(direction_, residual_.size());
        direction_ = residual_;
    }

    /// It is 0 in a lane that has stopped.
    [[nodiscard]] Lanes length(const Lanes& curvature) const {
        Lanes ratio{};
        for (Index i = 0; i < Lanes::count; ++i) ratio[i] = has_stopped(i) ? 0 : weighted_[i] / curvature[i];
        return ratio;
    }

    Lanes squared{};  ///< the residual's Euclidean square
    Lanes goal{};     ///< for that

  private:
    Lanes weighted_{};
    Lanes before_{};
    const Pack& residual_;
    Pack& direction_;
    std::function<Lanes(const Pack&)> square_;
    Communicator& ranks_;
    bool has_direction_ = false;
};

}  // namespace paraopt
