#include "solver/outer/verdict/verdict.hpp"

#include "solver/outer/verdict/error_estimate.hpp"
#include "solver/outer/verdict/progress.hpp"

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

Verdict::Verdict(const Run& run, SolveResult& result)
    : run_(run),
      result_(result),
      estimates_(run.parts.purpose != Purpose::guess && run.parts.settings.stop.estimate != Estimate::none),
      tests_accuracy_(estimates_ && !run.parts.settings.stop.tol && !run.parts.settings.stop.rtol) {
    if (result.zero_guess_residual == 0) first_size_ = run.iterate.size();
}

std::optional<SolveStatus> Verdict::after_step(const Stage& stage) {
    const IterationRecord& last = result_.history.back();
    const SolverSettings& settings = run_.parts.settings;
    result_.error_estimate.reset();
    if (last.strength == 1 && std::isfinite(last.residual) && (meets_tolerance() || stage.need == Need::hidden_error)) {
        if (!tests_accuracy_) return at_given_tolerance();
        if (is_accurate()) return SolveStatus::converged;
    }
    if (!stage.patience) {
        if (const auto status = failure_in(result_, settings, run_.parts.fine->is_affine())) return give_up(*status);
    }
    if (last.iteration < settings.stop.max_iterations) return std::nullopt;
    return give_up(SolveStatus::iteration_limit);
}

bool Verdict::meets_tolerance() const {
    return result_.residual() < result_.tol ||
           (result_.residual() == result_.tol && result_.tol != run_.parts.settings.stop.tol);
}

double Verdict::estimate(double enough, bool only_informs) const {
    if (first_size_) return *first_size_ > 0 ? run_.iterate.size() / *first_size_ : 0;
    return estimate_error(run_, enough, only_informs);
}

SolveStatus Verdict::at_given_tolerance() {
    // An iterate can reproduce itself to the last bit. That proves no tolerance below its own rounding.
    constexpr double rounding = 2e-17;
    if (estimates_) result_.error_estimate = estimate(doubtful_accuracy, true);
    return result_.tol >= rounding * run_.iterate.size() ? SolveStatus::converged : SolveStatus::stagnated;
}

bool Verdict::is_accurate() {
    constexpr double margin = 0.3;  // the error does not fall quite in step with the residual
    constexpr double deepest_cut = 1e-4;
    constexpr double clear_gain = 0.5;
    constexpr double rounding = 1e-15;
    const double error = result_.error_estimate.emplace(estimate(accepted_error, false));
    if (error <= accepted_error) {
        result_.tol = std::max(result_.tol, result_.residual());
        return true;
    }
    result_.tol = std::min(result_.tol, std::max(deepest_cut, margin * accepted_error / error) * result_.residual());
    is_residual_blind_ = is_residual_blind_ || result_.tol < rounding * run_.iterate.size() ||
                         (refused_error_ && !(error < clear_gain * *refused_error_));
    refused_error_ = error;
    return false;
}

SolveStatus Verdict::give_up(SolveStatus status) {
    if (!std::isfinite(result_.residual())) return SolveStatus::non_finite;
    // Rounding can keep the residual above a tolerance that the answer does not need.
    const bool may_be_accurate =
        tests_accuracy_ && (has_refused() || (status == SolveStatus::stagnated && is_at_noise(result_)));
    if (may_be_accurate && !result_.error_estimate) {
        const double tol = result_.tol;
        if (is_accurate()) return SolveStatus::converged;
        result_.tol = tol;
    }
    const bool is_of_interest = estimates_ && status != SolveStatus::diverged && run_.parts.fine->is_affine();
    if (is_of_interest && !result_.error_estimate && run_.parts.system.is_small()) {
        if (const double error = estimate(0, false); std::isfinite(error)) result_.error_estimate = error;
    }
    return run_.coarse.gmres_hit_limit ? SolveStatus::gmres_limit : status;
}

}  // namespace paraopt
