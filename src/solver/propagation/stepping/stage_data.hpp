#pragma once

#include "solver/algebra/lanes.hpp"
#include "solver/propagation/stepping/step_form.hpp"

namespace paraopt {

/// The intervals of a pack. Lanes past the last interval repeat it.
struct PackIntervals {
    Index first = 0;
    Index last = 0;
};

/// A trajectory, as the stages of a propagator's steps sample it.
class StageSampler {
  public:
    StageSampler(Trajectory trajectory, std::vector<StageSample> samples, const StepGrid& grid);

    /// Subtracts the samples of one step from its stage values.
    void subtract(PackIntervals intervals, Index step, Lanes* stages) const;

  private:
    Trajectory trajectory_;
    std::vector<StageSample> samples_;
    StepGrid grid_;
};

/// A system's y_d and f, sampled for one propagator and numbered as its steps are.
struct StageData {
    std::optional<StageSampler> y_desired;
    std::optional<StageSampler> minus_source;  ///< −τ·f

    StageData(const OptimalitySystem& system, const Propagator& propagator);
};

/// Those data on the intervals of one pack.
struct PackData {
    const StageData* stages = nullptr;  ///< null for none
    PackIntervals intervals = {};
    Index desired_lead = 0;  ///< step j takes the y_d of step j + desired_lead

    void subtract_desired(Index step, Lanes* values) const {
        if (stages != nullptr && stages->y_desired) stages->y_desired->subtract(intervals, step + desired_lead, values);
    }
    /// Adds τ·f to the right-hand side of a step of the state.
    void add_source(Index step, Lanes* right) const {
        if (stages != nullptr && stages->minus_source) stages->minus_source->subtract(intervals, step, right);
    }
};

}  // namespace paraopt
