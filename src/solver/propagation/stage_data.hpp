#pragma once

#include "solver/algebra/lanes.hpp"
#include "solver/propagation/step_form.hpp"

namespace paraopt {

/// The intervals of a pack. Lanes past the last interval repeat it.
struct PackIntervals {
    Index first = 0;
    Index last = 0;
};

/// A trajectory, as the stages of a propagator's steps sample it.
class StageSampler {
  public:
    StageSampler(Trajectory trajectory, std::vector<StageSample> samples, Index steps, double step_length);

    /// Subtracts the samples of one step from its stage values.
    void subtract(PackIntervals intervals, Index step, Lanes* stages) const;

  private:
    Trajectory trajectory_;
    std::vector<StageSample> samples_;
    Index steps_;
    double step_length_;
};

/// The problem's data on the intervals of one pack.
struct PackData {
    const StageSampler* y_desired = nullptr;
    PackIntervals intervals = {};
    Index desired_lead = 0;  ///< step j takes the y_d of step j + desired_lead

    void subtract_desired(Index step, Lanes* stages) const {
        if (y_desired != nullptr) y_desired->subtract(intervals, step + desired_lead, stages);
    }
};

}  // namespace paraopt
