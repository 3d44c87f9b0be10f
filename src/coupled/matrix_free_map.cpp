#include "coupled/outer_map.hpp"
#include "paraopt/detail/format.hpp"
#include "solver/coarse_correction.hpp"

namespace paraopt {
namespace {

/// One coarse solve and one fine sweep, as in the solver, but more accurate.
class MatrixFreeMap final : public OuterMap {
  public:
    MatrixFreeMap(const Problem& problem, const RateOptions& options, const Propagator& coarse)
        : options_{.intervals = options.intervals, .fine = options.fine, .coarse = coarse, .gmres_tol = 1e-7},
          parts_(problem, options_, alone_, timings_),
          correction_(CoarseCorrection::make(parts_, *parts_.coarse)) {}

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
            multiply(*parts_.coarse, step, coarse_image);
            rest = x + coarse_image;
            error = rest.norm() / length;
            if (hit_limit) break;
        }
        multiply(*parts_.fine, step, x);
        x -= coarse_image;
        return error;
    }

  private:
    void multiply(IntervalSolver& propagator, const States& x, States& image) {
        parts_.matching.evaluate(propagator, {.terms = Terms::linear}, x, ends_, image);
        if (propagator.failure()) fail("an interval cannot be solved: {}", propagator.failure()->cause);
    }

    SolveOptions options_;
    Communicator alone_;
    Timings timings_;
    SolverParts parts_;
    std::unique_ptr<CoarseCorrection> correction_;
    States ends_;
};

}  // namespace

std::unique_ptr<OuterMap> make_matrix_free_map(const Problem& problem, const RateOptions& options,
                                               const Propagator& coarse) {
    return std::make_unique<MatrixFreeMap>(problem, options, coarse);
}

}  // namespace paraopt
