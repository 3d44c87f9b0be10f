#include "solver/propagation/stage_data.hpp"

#include <map>

namespace paraopt {

StageSampler::StageSampler(Trajectory trajectory, std::vector<StageSample> samples, Index steps, double step_length)
    : trajectory_(std::move(trajectory)), samples_(std::move(samples)), steps_(steps), step_length_(step_length) {
    std::erase_if(samples_, [](const StageSample& sample) { return sample.weight == 0; });
}

void StageSampler::subtract(PackIntervals intervals, Index step, Lanes* stages) const {
    const Index stride = samples_.back().stage + 1;
    for (const StageSample& sample : samples_) {
        // Neighbouring intervals mostly blend the same columns of the trajectory, so gather the lanes' weights by
        // column.
        std::map<Index, Lanes> weights;
        for (Index lane = 0; lane < Lanes::count; ++lane) {
            const Index interval = std::min(intervals.first + lane, intervals.last);
            const auto blend =
                trajectory_.blend((static_cast<double>(interval * steps_ + step) + sample.fraction) * step_length_);
            weights[blend.before].v[lane] += sample.weight * (1 - blend.weight);
            weights[blend.after].v[lane] += sample.weight * blend.weight;
        }
        for (const auto& [column, weight] : weights) {
            for (Index i = 0; i < trajectory_.values.rows(); ++i)
                subtract_product(stages[i * stride + sample.stage], trajectory_.values(i, column), weight);
        }
    }
}

}  // namespace paraopt
