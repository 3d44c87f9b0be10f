#include "coupled/outer_map.hpp"
#include "paraopt/detail/format.hpp"
#include "solver/outer/direction/coarse_solver.hpp"

namespace paraopt {
namespace {

/// One coarse solve and one fine sweep, as in the solver, but more accurate.
class MatrixFreeMap final : public OuterMap {
  public:
    MatrixFreeMap(const Problem& problem, const SolverSettings& settings, const std::optional<Solution>& solution)
        : parts_(problem, settings), iterate_(parts_), coarse_(parts_) {
        parts_.build();
        if (solution) move_to(*solution);
        coarse_.update(iterate_);
    }

    double apply(States& x) override {
        constexpr double accurate = 1e-6;
        constexpr int most_rounds = 4;
        const double length = x.norm();
        States step = States::Zero(x.rows(), x.cols());  // −Ã⁻¹·x
        States rest = x;
        States coarse_image;
        IterationRecord work;
        double error = HUGE_VAL;
        for (int round = 0; round < most_rounds && error > accurate; ++round) {
            const bool hit_limit = coarse_.subtract(rest, step, work).hit_limit;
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
    /// The Jacobians of a non-linear problem are those at this solution.
    void move_to(const Solution& solution) {
        constexpr double greatest_residual = 1e-3;  // relative
        iterate_.start_from(solution);
        const double residual = iterate_.measure(0);
        if (!(residual <= greatest_residual * iterate_.x.norm()))
            fail("a local rate needs a solution, but this one has the residual {:.3g}", residual);
        iterate_.linearise(*parts_.fine);
    }

    void multiply(IntervalSolver& propagator, const States& x, States& image) {
        parts_.matching.evaluate(propagator, {.terms = Terms::linear}, x, ends_, image);
        if (parts_.system.log->has_failed()) throw Error(parts_.system.log->failure());
        if (propagator.failure()) fail("an interval cannot be solved: {}", propagator.failure()->cause);
    }

    SolverParts parts_;
    Iterate iterate_;
    CoarseSolver coarse_;
    States ends_;
};

}  // namespace

std::unique_ptr<OuterMap> make_matrix_free_map(const Problem& problem, SolverSettings settings,
                                               const std::optional<Solution>& solution) {
    constexpr double gmres_tol = 1e-7;
    settings.gmres.tol = gmres_tol;
    return std::make_unique<MatrixFreeMap>(problem, settings, solution);
}

}  // namespace paraopt
