#include "solver/propagation/stepping/stage_data.hpp"

#include <map>

#include "paraopt/detail/vectorise.hpp"

namespace paraopt {
namespace {

/// One stage of each component.
struct StageValues {
    Lanes* first;
    Index stride;
};

void subtract_column(const Eigen::MatrixXd& values, Index column, const Lanes& weight, StageValues stage) {
    vectorised([&] {
        const Lanes factor = weight;
        const double* value = values.data() + column * values.rows();
        for (Index i = 0, rows = values.rows(); i < rows; ++i)
            subtract_product(stage.first[i * stage.stride], value[i], factor);
    });
}

}  // namespace

StageData::StageData(const OptimalitySystem& system, const Propagator& propagator) {
    const Permutation& order = system.space.value().order;
    const StepGrid grid(system, propagator);
    if (const auto& given = system.y_desired) {
        y_desired.emplace(system.observation.is_full() ? Trajectory{given->times, order * given->values} : *given,
                          step_tableau(propagator.scheme, Part::adjoint).samples, grid);
    }
    if (const auto& given = system.source)
        minus_source.emplace(Trajectory{given->times, order * (-grid.length * given->values)},
                             step_tableau(propagator.scheme, Part::state).samples, grid);
}

StageSampler::StageSampler(Trajectory trajectory, std::vector<StageSample> samples, const StepGrid& grid)
    : trajectory_(std::move(trajectory)), samples_(std::move(samples)), grid_(grid) {}

void StageSampler::subtract(PackIntervals intervals, Index step, Lanes* stages) const {
    const Index stride = samples_.back().stage + 1;
    for (const StageSample& sample : samples_) {
        // Neighbouring intervals mostly blend the same columns of the trajectory, so gather the lanes' weights by
        // column.
        std::map<Index, Lanes> weights;
        for (Index lane = 0; lane < Lanes::count; ++lane) {
            const Index interval = std::min(intervals.first + lane, intervals.last);
            const auto start = static_cast<double>(interval * grid_.steps + step);
            const auto blend =
                trajectory_.blend_towards((start + sample.fraction) * grid_.length, (start + 0.5) * grid_.length);
            weights[blend.before][lane] += sample.weight * (1 - blend.weight);
            weights[blend.after][lane] += sample.weight * blend.weight;
        }
        for (const auto& [column, weight] : weights) {
            subtract_column(trajectory_.values, column, weight, {stages + sample.stage, stride});
        }
    }
}

}  // namespace paraopt
