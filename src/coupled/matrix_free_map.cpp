#include "coupled/outer_map.hpp"
#include "paraopt/analysis/cost_model.hpp"
#include "paraopt/detail/format.hpp"
#include "solver/coarse_correction.hpp"

namespace paraopt {
namespace {

/// The blocks of P(α) hold all coarse steps at once, and their factors soon cost more than they save. Then one
/// implicit-Euler step stands in. That changes only how many steps GMRES takes.
Propagator propagator_for_blocks(const Problem& problem, const Propagator& coarse) {
    constexpr double most_block_rows = 500;
    const double rows = propagation_cost(coarse).value_or(1) * static_cast<double>(problem.size());
    return rows <= most_block_rows ? coarse : implicit_euler();
}

/// One coarse solve and one fine sweep, as in the solver, but more accurate.
class MatrixFreeMap final : public OuterMap {
  public:
    MatrixFreeMap(const Problem& problem, const RateOptions& options, const Propagator& coarse)
        : options_{.intervals = options.intervals,
                   .fine = options.fine,
                   .coarse = propagator_for_blocks(problem, coarse),
                   .gmres_tol = 1e-7},
          parts_(problem, options_, alone_, timings_) {
        if (std::get<Propagator>(options_.coarse) != coarse) {
            const SolvePlan plan =
                make_plan(parts_.system, {.intervals = options.intervals, .fine = coarse, .precond = Precond::none});
            own_coarse_ = make_interval_solver(parts_.system, plan.fine, coarse);
            parts_.plan.low_rank_capacity.value = 0;  // Ã now differs from P(α) on every interval
        }
        correction_ = CoarseCorrection::make(parts_, coarse_solver());
    }

    double apply(States& x) override {
        constexpr double accurate = 1e-6;
        constexpr int most_rounds = 4;
        const double length = x.norm();
        States step = States::Zero(x.rows(), x.cols());  // −Ã⁻¹·x
        States rest = x;
        States coarse_image;
        double error = HUGE_VAL;
        for (int round = 0; round < most_rounds && error > accurate; ++round) {
            const bool hit_limit = correction_->subtract_step(rest, step).hit_limit;
            multiply(coarse_solver(), step, coarse_image);
            rest = x + coarse_image;
            error = rest.norm() / length;
            if (hit_limit) break;
        }
        multiply(*parts_.fine, step, x);
        x -= coarse_image;
        return error;
    }

  private:
    IntervalSolver& coarse_solver() { return own_coarse_ ? *own_coarse_ : *parts_.coarse; }

    void multiply(IntervalSolver& propagator, const States& x, States& image) {
        parts_.matching.evaluate(propagator, {.terms = Terms::linear}, x, ends_, image);
        if (propagator.failure()) fail("an interval cannot be solved: {}", propagator.failure()->cause);
    }

    SolveOptions options_;
    Communicator alone_;
    Timings timings_;
    SolverParts parts_;
    std::unique_ptr<IntervalSolver> own_coarse_;
    std::unique_ptr<CoarseCorrection> correction_;
    States ends_;
};

}  // namespace

std::unique_ptr<OuterMap> make_matrix_free_map(const Problem& problem, const RateOptions& options,
                                               const Propagator& coarse) {
    return std::make_unique<MatrixFreeMap>(problem, options, coarse);
}

}  // namespace paraopt
