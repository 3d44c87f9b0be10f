#include "solver/algebra/dense.hpp"
#include "solver/propagation/stepping/two_way_steps.hpp"

namespace paraopt {
namespace {

/// Steps in which state and adjoint drive each other through a few controls or a few outputs.
///
/// Let V hold the controls Bᵀλ̂ at all stages of all steps. A sweep of the state under V gives the misfits C·y − y_d,
/// and a sweep of the adjoint under those gives controls again. With g = γ̂/J and S as in ConjugateGradientSteps, that
/// loop is
///
///     V ↦ V₀ − T·V,      T = g²·(C·S·B)ᵀ·(C·S·B)
///
/// and the solution is its fixed point. V is short, so I + T is formed once, from the loop on the unit vectors, and
/// factorised. An interval then takes one loop for V₀ and one more for its outputs, however large γ̂ is. The second loop
/// gives the true residual too. If the outputs are fewer than the controls, the loop starts from the misfits instead.
class ReducedSteps final : public PackSolver {
  public:
    ReducedSteps(const OptimalitySystem& system, const Scheme& scheme, const StepGrid& grid, const StepperPair* like)
        : grid_(grid),
          first_(system.narrow_part()),
          steppers_(system, scheme, {grid.length}, like),
          unknowns_(grid.steps * steppers_.of(first_).source_size()),
          growth_(steppers_.sweep_growth(grid.steps)),
          factor_(loop_matrix(system.size)) {
        system.log->count_factorisation();
    }

    PackOutcome solve(const PackTask& task, PackWorkspace& work) const override {
        constexpr int most_refinements = 3;
        Pack& unknown = work.controls;
        unknown.assign(unknowns_, Lanes());
        loop(unknown, {task.data}, work);
        Lanes first_size = size_of_first(work);
        const double goal =
            task.tolerance / std::max(grid_.coupling * std::sqrt(static_cast<double>(grid_.steps)), 1.0);
        for (int round = 0;; ++round) {
            // A pack, read by columns, is a matrix with a row for each lane.
            const auto as_matrix = [&](Pack& pack) {
                return Eigen::MatrixXd::Map(reinterpret_cast<double*>(pack.data()), Lanes::count, unknowns_);
            };
            as_matrix(unknown) += factor_.solve(as_matrix(work.residual).transpose()).transpose();
            loop(unknown, task, work);
            const PackOutcome outcome = judge_residual(dot(work.residual, work.residual.data()),
                                                       first_size + dot(unknown, unknown.data()), goal);
            if (outcome.accuracy == PackOutcome::Accuracy::full || round == most_refinements) return outcome;
            if (round > 0) continue;
            // Where y is at its goal, V₀ is a small difference of the share of the inputs and that of y_d. It then has
            // the rounding of those shares, which no refinement removes.
            PackWorkspace inputs_alone = {.inputs = work.inputs};
            loop(Pack(unknowns_), {}, inputs_alone);
            first_size = first_size + size_of_first(inputs_alone);
        }
    }

  private:
    /// The squared size of the solution that V₀ suggests. Where a sweep grows, V₀ is larger by the square of that
    /// growth.
    [[nodiscard]] Lanes size_of_first(const PackWorkspace& work) const {
        return 1 / std::pow(growth_, 4) * dot(work.residual, work.residual.data());
    }

    /// Makes the outputs from the inputs, and the residual V₀ − T·V − V.
    void loop(const Pack& unknown, const PackTask& task, PackWorkspace& work) const {
        work.outputs = work.inputs;
        sweep(first_, unknown, task, work.image, work);
        sweep(other_part(first_), work.image, task, work.residual, work);
        update(Lanes::all(1), work.residual, Lanes::all(-1), unknown.data());
    }

    void sweep(Part part, const Pack& sources, const PackTask& task, Pack& emitted, PackWorkspace& work) const {
        const Stepper& stepper = steppers_.of(part);
        const bool is_state = part == Part::state;
        Pack& x = is_state ? work.outputs.y : work.outputs.lambda;
        emitted.resize(grid_.steps * stepper.emitted_size());
        for (Index n = 0; n < grid_.steps; ++n) {
            const Index j = is_state ? n : grid_.steps - 1 - n;
            const Lanes* source = &sources[j * stepper.source_size()];
            Lanes* stages = &emitted[j * stepper.emitted_size()];
            stepper.step(
                x, is_state ? StepSource{-grid_.coupling, source, &task.data, j} : StepSource{grid_.coupling, source},
                stages, work.step);
            if (is_state) task.data.subtract_desired(j, stages);
            if (task.observe) task.observe(part, is_state ? j + 1 : j, x);
            if (task.observe_source) task.observe_source(part, j, source);
        }
    }

    /// I + T, eight columns at a time.
    [[nodiscard]] Eigen::MatrixXd loop_matrix(Index size) const {
        Eigen::MatrixXd matrix(unknowns_, unknowns_);
        parallel_for(groups_of(Lanes::count, unknowns_), [&](Index group) {
            const Index first = group * Lanes::count;
            const Index count = std::min(Lanes::count, unknowns_ - first);
            PackWorkspace work = {.inputs = {Pack(size), Pack(size)}, .controls = Pack(unknowns_)};
            for (Index lane = 0; lane < count; ++lane) work.controls[first + lane][lane] = 1;
            loop(work.controls, {}, work);
            for (Index lane = 0; lane < count; ++lane) {
                for (Index i = 0; i < unknowns_; ++i) matrix(i, first + lane) = -work.residual[i][lane];
            }
        });
        return matrix;
    }

    StepGrid grid_;
    Part first_;  ///< the part that the unknowns drive
    StepperPair steppers_;
    Index unknowns_;
    double growth_;
    DenseLu factor_;
};

}  // namespace

std::unique_ptr<PackSolver> make_reduced_steps(const OptimalitySystem& system, const Scheme& scheme,
                                               const StepGrid& grid, const StepperPair* like) {
    return std::make_unique<ReducedSteps>(system, scheme, grid, like);
}

}  // namespace paraopt
