#include "solver/outer/verdict.hpp"

#include <utility>

#include "solver/algebra/arnoldi.hpp"
#include "solver/outer/progress.hpp"

namespace paraopt {
namespace {

/// The estimate that the default tolerance accepts. It leaves room for its own error below `promised_accuracy`.
constexpr double accepted_error = 0.4 * promised_accuracy;

}  // namespace

double threshold_for(const StopSettings& stop, double reference, bool is_rough) {
    constexpr double usual = 1e-6;
    constexpr double least_share = 1e-12;  // rounding hides a smaller one
    constexpr double greatest_share = 1e-5;
    constexpr double share_if_rough = 1e-4;
    if (stop.rtol) return std::max(*stop.rtol * reference, stop.tol.value_or(0));
    if (is_rough) return stop.tol.value_or(share_if_rough * reference);
    return stop.tol.value_or(std::clamp(usual, least_share * reference, greatest_share * reference));
}

Verdict::Verdict(SolverParts& parts, Iterate& iterate, SolveResult& result)
    : parts_(parts),
      iterate_(iterate),
      result_(result),
      estimator_(parts, iterate, result.zero_guess_residual == 0),
      tests_accuracy_(!parts.settings.stop.tol && !parts.settings.stop.rtol && parts.purpose != Purpose::guess) {}

std::optional<SolveStatus> Verdict::after_step(const OuterStep& steps) {
    const IterationRecord& last = result_.history.back();
    result_.error_estimate.reset();
    // A Newton step can mend the error and hardly change a residual that is at its rounding.
    const bool may_have_mended = std::isfinite(refused_error_) && last.step == StepKind::newton_krylov;
    if (last.strength == 1 && std::isfinite(last.residual) && (meets_tolerance() || may_have_mended)) {
        if (!tests_accuracy_) return at_given_tolerance();
        if (is_accurate()) return SolveStatus::converged;
    }
    if (!steps.knows_when_to_stop()) {
        if (const auto status = failure_in(result_, parts_.settings, parts_.fine->is_affine())) return give_up(*status);
    }
    if (last.iteration < parts_.settings.stop.max_iterations) return std::nullopt;
    return give_up(SolveStatus::iteration_limit);
}

SolveStatus Verdict::after_last_step() { return give_up(SolveStatus::stagnated); }

bool Verdict::meets_tolerance() const {
    return result_.residual() < result_.tol ||
           (result_.residual() == result_.tol && result_.tol != parts_.settings.stop.tol);
}

SolveStatus Verdict::at_given_tolerance() {
    // An iterate can reproduce itself to the last bit. That proves no tolerance below its own rounding.
    constexpr double rounding = 2e-17;
    if (parts_.purpose != Purpose::guess) result_.error_estimate = estimator_.estimate(doubtful_accuracy).error;
    const bool is_proven = result_.tol >= rounding * global_norm(parts_.communicator, iterate_.x);
    return is_proven ? SolveStatus::converged : SolveStatus::stagnated;
}

bool Verdict::is_accurate() {
    constexpr double margin = 0.3;  // the error does not fall quite in step with the residual
    constexpr double deepest_cut = 1e-4;
    constexpr double clear_gain = 0.5;
    ErrorEstimate estimate = estimator_.estimate(accepted_error);
    result_.error_estimate = estimate.error;
    if (estimate.error <= accepted_error) {
        result_.tol = std::max(result_.tol, result_.residual());
        return true;
    }
    const double cut = std::max(deepest_cut, margin * accepted_error / estimate.error);
    result_.tol = std::min(result_.tol, cut * result_.residual());
    // Plain steps have passed over any earlier correction.
    const bool is_first_after_newton = parts_.system.model && result_.history.back().step == StepKind::newton_krylov &&
                                       !std::exchange(has_refused_newton_, true);
    if (is_first_after_newton || estimate.error < clear_gain * refused_error_)
        iterate_.known_error = std::move(estimate.correction);
    refused_error_ = estimate.error;
    return false;
}

SolveStatus Verdict::give_up(SolveStatus status) {
    if (!std::isfinite(result_.residual())) return SolveStatus::non_finite;
    // Rounding can keep the residual above a tolerance that the answer does not need.
    const bool may_be_accurate = tests_accuracy_ && (std::isfinite(refused_error_) ||
                                                     (status == SolveStatus::stagnated && is_at_noise(result_)));
    if (may_be_accurate && !result_.error_estimate) {
        const double tol = result_.tol;
        if (is_accurate()) return SolveStatus::converged;
        result_.tol = tol;
    }
    const bool is_of_interest =
        status != SolveStatus::diverged && parts_.fine->is_affine() && parts_.purpose != Purpose::guess;
    if (is_of_interest && !result_.error_estimate) result_.error_estimate = estimator_.estimate_if_cheap();
    return iterate_.gmres_hit_limit ? SolveStatus::gmres_limit : status;
}

}  // namespace paraopt
