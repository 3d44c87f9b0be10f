#include "solver/propagation/bounded/pack_box.hpp"

#include <bit>
#include "paraopt/detail/vectorise.hpp"
#include "solver/propagation/stepping/step_form.hpp"

namespace paraopt {
namespace {

// These work on whole vectors. GCC 12 makes branches of the same loops over single lanes, or at -O3 wrong code.

using LaneBits = std::int64_t __attribute__((vector_size(32)));
constexpr LaneBits low_bits = {1, 2, 4, 8};
constexpr LaneBits high_bits = {16, 32, 64, 128};

/// A bit for each lane in which x ≤ y.
unsigned lanes_at_most(const Lanes& x, const Lanes& y) {
    const LaneBits bits = ((x.low <= y.low) & low_bits) | ((x.high <= y.high) & high_bits);
    return static_cast<unsigned>(bits[0] | bits[1] | bits[2] | bits[3]);
}

/// `chosen` in the lanes whose bits are set, and `others` in the rest.
Lanes mixed(unsigned lanes, const Lanes& chosen, const Lanes& others) {
    const auto bits = static_cast<std::int64_t>(lanes);
    return {(low_bits & bits) != 0 ? chosen.low : others.low, (high_bits & bits) != 0 ? chosen.high : others.high};
}

Index count_bits(unsigned bits, Index lanes) { return bits == 0 ? 0 : std::popcount(bits & ((1U << lanes) - 1)); }

}  // namespace

Index count_held(const ActiveSet& active, Index lanes) {
    Index count = 0;
    for (const HeldLanes& held : active) count += count_bits(held.any(), lanes);
    return count;
}

Index count_changes(const ActiveSet& one, const ActiveSet& other, Index lanes) {
    Index count = 0;
    for (std::size_t i = 0; i < one.size(); ++i)
        count += count_bits((one[i].low ^ other[i].low) | (one[i].high ^ other[i].high), lanes);
    return count;
}

void keep_free(const ActiveSet& active, Pack& x) {
    vectorised([&] {
        for (std::size_t i = 0; i < active.size(); ++i) {
            if (active[i].any() != 0) x[i] = mixed(active[i].any(), Lanes(), x[i]);
        }
    });
}

PackBox::PackBox(const OptimalitySystem& system, const Propagator& propagator, PackIntervals intervals)
    : steps_(propagator.steps), ranks_(system.space.value().ranks) {
    const LinearMap diagonal = stage_weight(system, propagator.scheme, Part::state);
    const Eigen::VectorXd weights = diagonal.times(Eigen::VectorXd::Ones(diagonal.cols()));
    weights_.assign(weights.begin(), weights.end());
    const StepTableau tableau = step_tableau(propagator.scheme, Part::state);
    const StepGrid grid(system, propagator);
    const Index stages = tableau.stages();
    const Index kept_steps = system.bounds.value().is_constant() ? 1 : steps_;
    low_.resize(kept_steps * weights.size());
    high_.resize(low_.size());
    for (Index lane = 0; lane < Lanes::count; ++lane) {
        const Index interval = std::min(intervals.first + lane, intervals.last);
        for (Index n = 0; n < kept_steps * stages; ++n) {
            const Box box = stage_box(system, tableau, grid, interval * steps_ + n / stages, n % stages);
            for (Index i = 0; i < box.low.size(); ++i) {
                const Index control = system.control.is_full() ? system.space.value().place(i) : i;
                const Index place = n / stages * weights.size() + control * stages + n % stages;
                low_[place][lane] = box.low[i];
                high_[place][lane] = box.high[i];
            }
        }
    }
}

template <class Work>
void PackBox::for_each_value(const Work& work) const {
    const auto width = std::ssize(weights_);
    for (Index first = 0; first < size(); first += width) {
        const Index kept = first % std::ssize(low_);
        for (Index i = 0; i < width; ++i) work(first + i, low_[kept + i], high_[kept + i], weights_[i]);
    }
}

void PackBox::find_active(const Pack& signal, ActiveSet& active) const {
    active.resize(size());
    vectorised([&] {
        for_each_value([&](Index i, const Lanes& low, const Lanes& high, double /*weight*/) {
            // Where the two bounds are equal, the side must not change with the signal.
            const unsigned below = lanes_at_most(signal[i], low) | lanes_at_most(high, low);
            const unsigned above = lanes_at_most(high, signal[i]) & ~below;
            active[i] = {static_cast<std::uint8_t>(below), static_cast<std::uint8_t>(above)};
        });
    });
}

void PackBox::hold(const ActiveSet& active, Pack& x) const {
    vectorised([&] {
        for_each_value([&](Index i, const Lanes& low, const Lanes& high, double /*weight*/) {
            if (active[i].any() != 0) x[i] = mixed(active[i].low, low, mixed(active[i].high, high, x[i]));
        });
    });
}

Lanes PackBox::dot(const Pack& x, const Pack& y) const {
    Lanes total{};
    vectorised([&] {
        Lanes sum{};
        for_each_value([&](Index i, const Lanes& /*low*/, const Lanes& /*high*/, double weight) {
            sum = sum + weight * (x[i] * y[i]);
        });
        total = sum;
    });
    return summed(total, *ranks_);
}

Lanes PackBox::dual_slope(const ControlPoint& from, const ControlPoint& change, const Lanes& length) const {
    Lanes total{};
    vectorised([&] {
        Lanes sum{};
        for_each_value([&](Index i, const Lanes& low, const Lanes& high, double weight) {
            const Lanes wanted = clipped(from.signal[i] + length * change.signal[i], low, high);
            sum = sum + weight * ((wanted - from.controls[i] - length * change.controls[i]) * change.signal[i]);
        });
        total = sum;
    });
    return summed(total, *ranks_);
}

}  // namespace paraopt
