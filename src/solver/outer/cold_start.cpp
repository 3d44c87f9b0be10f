#include "solver/outer/cold_start.hpp"

#include "solver/outer/damping.hpp"
#include "solver/outer/descent/descent.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {
namespace {

constexpr Patience persistent = {{3, 0.05}, 12};
/// Full steps that each leave less than a third of the residual show that the problem is nearly linear.
constexpr Patience only_if_easy = {{0, 0.7}, 3};

/// For the coarse propagator's own residual, ParaOpt's step is Newton's. The solution need not be accurate, as the fine
/// one lies elsewhere. It is only a guess, so the attempt ends where GMRES finds Ã hard.
bool solve_coarse_problem(SolverParts& parts, Iterate& iterate, Patience attempt, IterationRecord& record) {
    constexpr double reduction = 1e-2;
    constexpr std::int64_t most_gmres_iterations = 100;
    parts.coarse->restore({});
    iterate.forget_average();
    const double goal = reduction * iterate.measure(*parts.coarse, HUGE_VAL);
    for (int step = 0; step < attempt.most_steps && iterate.residual > goal; ++step) {
        record.is_refreshed = iterate.update_coarse() || record.is_refreshed;
        States change = States::Zero(iterate.x.rows(), iterate.x.cols());
        const GmresOutcome outcome =
            iterate.subtract_coarse_solve(iterate.f, change, {.most_iterations = most_gmres_iterations});
        record.gmres_iterations += outcome.iterations;
        if (outcome.hit_limit || move_downhill(parts, iterate, *parts.coarse, change, attempt.damping) == 0) break;
    }
    return iterate.residual <= goal;
}

class ColdStart {
  public:
    ColdStart(SolverParts& parts, Iterate& iterate)
        : parts_(parts), iterate_(iterate), zero_(iterate.checkpoint(*parts.fine)) {}

    IterationRecord find() {
        const bool has_coarse_problem = !parts_.coarse->is_affine();
        if (parts_.settings.outer.globalise != Globalise::residual) {
            if (has_coarse_problem && from_coarse_solution(only_if_easy)) return record_;
            if (from_descent()) return record_;
            parts_.system.log->note({"initial guess", "no descent on the cost", why_not_});
        }
        if (has_coarse_problem && from_coarse_solution(persistent)) return record_;
        if (has_coarse_problem) parts_.system.log->note({"initial guess", "zero", why_not_});
        parts_.fine->restore({});
        iterate_.go_back(*parts_.fine, zero_);
        return record_;
    }

  private:
    /// It sets out from rest. A persistent attempt then also tries from zero, if g is defined there.
    bool from_coarse_solution(Patience attempt) {
        iterate_.x = resting_guess(parts_);
        bool has_solution = solve_coarse_problem(parts_, iterate_, attempt, record_);
        if (!has_solution && attempt.most_steps == persistent.most_steps &&
            parts_.system.model.value().dynamics().starts_at_zero) {
            iterate_.x = zero_.x;
            has_solution = solve_coarse_problem(parts_, iterate_, attempt, record_);
        }
        if (!has_solution) parts_.coarse->restore({});
        parts_.coarse->forget_failure();
        iterate_.forget_average();
        parts_.fine->restore({});
        why_not_ =
            has_solution ? "the coarse solution had the larger residual" : "the coarse problem could not be solved";
        if (!has_solution || !std::isfinite(iterate_.measure(HUGE_VAL)) || zero_.residual < iterate_.residual)
            return false;
        record_.step = StepKind::coarse_solution;
        return true;
    }

    double residual_from(const Solution& start) {
        parts_.fine->restore({});
        iterate_.start_from(start);
        return iterate_.measure(HUGE_VAL);
    }

    bool from_descent() {
        const auto found = timed(parts_.timings.setup, [&] {
            return descend_on_cost(parts_.system, std::get<Propagator>(parts_.settings.fine));
        });
        why_not_ = found ? "an interval could not be solved from its end"
                         : "the state could not be simulated without a control, nor held at y_init";
        if (!found) return false;
        parts_.coarse->restore({});
        // Where the plant is unstable, a descent ends with good states, but with an adjoint that has grown far too
        // large.
        Solution start = parts_.balanced.to_given(*found);
        const double with_adjoint = residual_from(start);
        if (!(with_adjoint < zero_.residual)) {
            const Checkpoint first = iterate_.checkpoint(*parts_.fine);
            start.lambda.setZero();
            if (!(residual_from(start) < with_adjoint) && std::isfinite(with_adjoint))
                iterate_.go_back(*parts_.fine, first);
        }
        if (!std::isfinite(iterate_.residual)) return false;
        record_.step = StepKind::descent;
        return true;
    }

    SolverParts& parts_;
    Iterate& iterate_;
    Checkpoint zero_;
    IterationRecord record_ = {.step = StepKind::guess};
    std::string why_not_;  ///< of the last start that failed
};

}  // namespace

IterationRecord start_cold(SolverParts& parts, Iterate& iterate) { return ColdStart(parts, iterate).find(); }

}  // namespace paraopt
