#include "paraopt/solver/sampling.hpp"

#include <algorithm>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"
#include "solver/propagation/step_tableau.hpp"

namespace paraopt {
namespace {

/// Collects the samples of a function, in rising order of time.
class Sampler {
  public:
    Sampler(const FunctionOfTime& function, bool may_be_infinite)
        : function_(function), size_(function(0).size()), may_be_infinite_(may_be_infinite) {}

    [[nodiscard]] Index size() const { return size_; }

    void add_times(const std::vector<double>& times) {
        for (const double t : times) add(t, value_at(t));
    }

    /// Covers [0, horizon] with lines, starting from so many equal pieces.
    void add_lines(double horizon, Index pieces) {
        constexpr int most_halvings = 24;  // which pins a jump down to 6e-8 of a piece
        const auto time_of = [&](Index i) { return horizon * static_cast<double>(i) / static_cast<double>(pieces); };
        for (Index i = 0; i <= pieces; ++i) (void)value_at(time_of(i));  // to learn the function's scale
        add(0, value_at(0));
        for (Index i = 1; i <= pieces; ++i) add_lines_to(time_of(i), value_at(time_of(i)), most_halvings);
    }

    [[nodiscard]] Trajectory trajectory() const {
        return {times_, Eigen::MatrixXd::Map(values_.data(), size_, std::ssize(times_))};
    }

  private:
    Eigen::VectorXd value_at(double t) {
        Eigen::VectorXd value = function_(t);
        if (value.size() != size_) fail("it has {} values at t = 0, but {} at t = {}", size_, value.size(), t);
        if (may_be_infinite_ && value.hasNaN()) fail("it is not a number at t = {}", t);
        if (!may_be_infinite_ && !value.allFinite()) fail("it is not finite at t = {}", t);
        scale_ = std::max(scale_, value.lpNorm<Eigen::Infinity>());
        return value;
    }

    void add(double t, const Eigen::VectorXd& value) {
        times_.push_back(t);
        values_.insert(values_.end(), value.begin(), value.end());
    }

    /// Goes on from the last sample to `end`, and halves that piece while a line misses the function on it.
    void add_lines_to(double end, const Eigen::VectorXd& at_end, int halvings_left) {
        constexpr double tolerance = 1e-6;
        constexpr double off_grid = 0.381966;  // a period of the function may fit the halves, but hardly this share too
        constexpr std::size_t most_samples = 500'000;
        const double start = times_.back();
        const Eigen::VectorXd at_start = Eigen::VectorXd::Map(&values_[values_.size() - size_], size_);
        const auto misses_at = [&](double share, const Eigen::VectorXd& value) {
            return (value - (1 - share) * at_start - share * at_end).lpNorm<Eigen::Infinity>() > tolerance * scale_;
        };
        const double middle = (start + end) / 2;
        const Eigen::VectorXd at_middle = value_at(middle);
        if (halvings_left == 0 ||
            !(misses_at(0.5, at_middle) || misses_at(off_grid, value_at(std::lerp(start, end, off_grid)))))
            return add(end, at_end);
        if (times_.size() > most_samples || values_.size() > 100 * most_samples)
            fail("{} samples do not resolve it up to t = {}; take a fine propagator with steps", times_.size(), end);
        add_lines_to(middle, at_middle, halvings_left - 1);
        add_lines_to(end, at_end, halvings_left - 1);
    }

    const FunctionOfTime& function_;
    Index size_;
    bool may_be_infinite_;
    double scale_ = 0;
    std::vector<double> times_;
    std::vector<double> values_;
};

/// The ends of so many steps over [0, horizon], and the times of their stages.
std::vector<double> stage_times(const Scheme& scheme, double horizon, Index steps) {
    constexpr double same_time = 1e-9;  // of a step
    const double step = horizon / static_cast<double>(steps);
    std::vector<double> times;
    for (Index n = 0; n <= steps; ++n) times.push_back(n == steps ? horizon : static_cast<double>(n) * step);
    for (const StageSample& sample : step_tableau(scheme, Part::state).samples) {
        for (Index n = 0; n < steps; ++n) times.push_back((static_cast<double>(n) + sample.fraction) * step);
    }
    std::ranges::sort(times);
    const auto is_repeat = [&](double earlier, double later) { return later - earlier < same_time * step; };
    times.erase(std::unique(times.begin(), times.end(), is_repeat), times.end());
    return times;
}

Trajectory samples_of(Sampler sampler, double horizon, const SolverSettings& settings) {
    constexpr Index first_pieces = 8;  // in each interval
    constexpr double copies = 4;
    if (sampler.size() == 0) fail("it has no values");
    const auto* fine = std::get_if<Propagator>(&settings.fine);
    const bool has_stages = fine != nullptr && takes_steps(*fine);
    const double samples = static_cast<double>(settings.intervals) * (has_stages ? stage_count(*fine) : first_pieces);
    require_memory(copies * samples * static_cast<double>(sizeof(double) * (sampler.size() + 1)), "its samples");
    if (has_stages) {
        sampler.add_times(stage_times(fine->scheme, horizon, settings.intervals * fine->steps));
    } else {
        sampler.add_lines(horizon, settings.intervals * first_pieces);
    }
    return sampler.trajectory();
}

}  // namespace

Trajectory sampled_trajectory(const FunctionOfTime& function, double horizon, const SolverSettings& settings) {
    return samples_of({function, false}, horizon, settings);
}

Trajectory sampled_bound(const FunctionOfTime& function, double horizon, const SolverSettings& settings) {
    return samples_of({function, true}, horizon, settings);
}

}  // namespace paraopt
