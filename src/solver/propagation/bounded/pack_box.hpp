#pragma once

#include <cstdint>

#include "solver/propagation/stepping/stage_data.hpp"

namespace paraopt {

/// The lanes in which one control value is held on its lower bound, and on its upper one, as a bit for each lane.
struct HeldLanes {
    std::uint8_t low = 0;
    std::uint8_t high = 0;

    [[nodiscard]] unsigned any() const { return low | high; }
    bool operator==(const HeldLanes&) const = default;
};

/// For each control value of a pack.
using ActiveSet = std::vector<HeldLanes>;

/// The values that are held, in the first so many lanes, on this rank.
[[nodiscard]] Index count_held(const ActiveSet& active, Index lanes = Lanes::count);

/// The values in those lanes on which two sets differ.
[[nodiscard]] Index count_changes(const ActiveSet& one, const ActiveSet& other, Index lanes);

/// Makes the held values of x zero.
void keep_free(const ActiveSet& active, Pack& x);

/// The controls w that drive the state, and the signal v that the adjoint answers with. At the solution, w = clip(v).
struct ControlPoint {
    Pack controls;
    Pack signal;
};

/// The bounds of the control signal at all stages of all steps of a pack of intervals.
class PackBox {
  public:
    PackBox(const OptimalitySystem& system, const Propagator& propagator, PackIntervals intervals);

    /// The values of a signal in one interval.
    [[nodiscard]] Index size() const { return steps_ * std::ssize(weights_); }

    /// Those in space. The sums below are over all of them.
    [[nodiscard]] Communicator& ranks() const { return *ranks_; }
    [[nodiscard]] Lanes squared_norm(const Pack& x) const { return summed(paraopt::dot(x, x.data()), *ranks_); }

    /// Holds the values of the signal that lie on a bound or beyond it.
    void find_active(const Pack& signal, ActiveSet& active) const;

    /// Puts the held values of x on their bounds.
    void hold(const ActiveSet& active, Pack& x) const;

    /// The inner product in which T is symmetric. It has the method's weights, and the control norm.
    [[nodiscard]] Lanes dot(const Pack& x, const Pack& y) const;

    /// ⟨clip(v) − w, Δv⟩ at the point from + length·change. dual_search.hpp says what that is.
    [[nodiscard]] Lanes dual_slope(const ControlPoint& from, const ControlPoint& change, const Lanes& length) const;

  private:
    /// Calls work(i, low, high, weight) for each value.
    template <class Work>
    void for_each_value(const Work& work) const;

    Index steps_;
    std::shared_ptr<Communicator> ranks_;
    std::vector<double> weights_;  ///< of one step
    Pack low_;                     ///< of all steps, or of one if the bounds are constant
    Pack high_;
};

}  // namespace paraopt
