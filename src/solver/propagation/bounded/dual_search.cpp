#include "solver/propagation/bounded/dual_search.hpp"
#include <algorithm>
#include <array>

namespace paraopt {
namespace {

/// Narrows down the zero of one lane's slope, by secants and halvings in turn.
class Bracket {
  public:
    Bracket() = default;

    Bracket(double at_start, double at_half, double at_end) : first_slope_(at_start), slopes_{at_start, at_end} {
        // A slope that does not start downhill is rounding. One that rises cannot add up to more than its values at
        // the middle and the end, so if those add up to less than 0, the full step leads downhill.
        is_done_ = !(at_start < 0 && at_half + at_end > 0);
        if (is_done_) return;
        length_ = 0.5;
        learn(at_half);
    }

    [[nodiscard]] double length() const { return length_; }
    [[nodiscard]] bool is_done() const { return is_done_; }

    /// Takes the slope at `length()`, and chooses the next length.
    void learn(double slope) {
        constexpr double flat = 0.01;  // beside the slope that the step would have there if it met no bound
        is_done_ = is_done_ || std::abs(slope) <= -flat * (1 - length_) * first_slope_;
        if (is_done_) return;
        const std::size_t side = slope < 0 ? 0 : 1;
        ends_.at(side) = length_;
        slopes_.at(side) = slope;
        halves_ = !halves_;
        length_ = std::lerp(ends_[0], ends_[1], halves_ ? 0.5 : slopes_[0] / (slopes_[0] - slopes_[1]));
    }

  private:
    double first_slope_ = 0;
    std::array<double, 2> ends_ = {0, 1};
    std::array<double, 2> slopes_ = {};
    double length_ = 1;
    bool halves_ = true;
    bool is_done_ = true;
};

}  // namespace

Lanes dual_step_length(const std::function<Lanes(const Lanes& length)>& slope) {
    constexpr int most_trials = 80;
    Lanes length = Lanes::all(1);
    const Lanes at_end = slope(length);
    if (all_lanes([&](Index lane) { return at_end[lane] <= 0; })) return length;
    const Lanes at_start = slope(Lanes());
    const Lanes at_half = slope(Lanes::all(0.5));
    std::array<Bracket, Lanes::count> brackets;
    for (Index lane = 0; lane < Lanes::count; ++lane) brackets.at(lane) = {at_start[lane], at_half[lane], at_end[lane]};
    for (int trial = 0;; ++trial) {
        for (Index lane = 0; lane < Lanes::count; ++lane) length[lane] = brackets.at(lane).length();
        if (trial == most_trials || std::ranges::all_of(brackets, &Bracket::is_done)) return length;
        const Lanes found = slope(length);
        for (Index lane = 0; lane < Lanes::count; ++lane) brackets.at(lane).learn(found[lane]);
    }
}

}  // namespace paraopt
