#include "solver/coarse/coarse_correction.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/algebra/arnoldi.hpp"
#include "solver/coarse/source_gmres.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {
namespace {

template <class Scalar>
class GmresCorrection final : public CoarseCorrection {
  public:
    GmresCorrection(const CoarseSystem& given, bool has_closure)
        : CoarseCorrection(given),
          arnoldi_(given.everyone, 2 * given.system.size, has_closure ? 0 : given.matching.interface_count()),
          has_closure_(has_closure) {
        if (has_closure || given.gmres.low_rank_capacity.value > 0) on_sources_.emplace(given);
    }

    GmresOutcome subtract_step(States& f, States& x) override {
        if constexpr (std::is_same_v<Scalar, double>) {
            if (has_closure_) return on_sources_.value().subtract_with_closure(f, x, most_iterations);
            arnoldi_.residual().swap(f);
            return subtract_solution(x);
        } else {
            arnoldi_.residual() = f.cast<Scalar>();
            Block<Scalar> both = x.cast<Scalar>();
            const GmresOutcome outcome = subtract_solution(both);
            x = both.real();
            return outcome;
        }
    }

  private:
    /// The right-hand side is in `arnoldi_.residual()`.
    GmresOutcome subtract_solution(Block<Scalar>& x) {
        const bool is_flexible = coarse().preconditioner && coarse().preconditioner->is_rough();
        if (is_flexible) return subtract_by_flexible_steps(x);
        precondition(arnoldi_.residual());
        if (const auto quick = on_sources_ ? on_sources_->subtract_solution(arnoldi_.residual(), x) : std::nullopt)
            return *quick;
        if (on_sources_) {
            coarse().system.log->note({"GMRES", "on whole vectors", "it needed more coordinates than planned"});
            on_sources_.reset();  // it would need them again
        }
        const double tol = coarse().gmres.limits.tol;
        GmresOutcome outcome;
        double norm = arnoldi_.start();
        const double goal = tol * norm;
        // The error of a product stays well within GMRES's, also after P(α)⁻¹ has summed it over the intervals.
        constexpr double margin = 1e-2;
        const double share = margin * tol / static_cast<double>(coarse().system.intervals);
        for (; norm > goal && outcome.iterations < most_iterations; ++outcome.iterations) {
            if (arnoldi_.steps() == coarse().gmres.restart) {
                arnoldi_.add_solution(-1, x);
                arnoldi_.restart();
            }
            multiply(arnoldi_.direction(), arnoldi_.image(), share * arnoldi_.direction_norm());
            precondition(arnoldi_.image());
            norm = arnoldi_.extend();
        }
        outcome.hit_limit = norm > goal;
        arnoldi_.add_solution(-1, x);
        if (!std::isfinite(norm)) x.setConstant(std::nan(""));
        return outcome;
    }

    /// The residual is here that of Ã itself. As it falls, the products may be less accurate (Simoncini and Szyld,
    /// 2003).
    GmresOutcome subtract_by_flexible_steps(Block<Scalar>& x) {
        constexpr double share_of_goal = 0.1;
        GmresOutcome outcome;
        double norm = arnoldi_.start();
        const double goal = coarse().gmres.limits.tol * norm;
        for (; norm > goal && outcome.iterations < most_iterations; ++outcome.iterations) {
            if (arnoldi_.steps() == coarse().gmres.restart) {
                arnoldi_.add_combination(-1, directions_, x);
                arnoldi_.restart();
            }
            if (std::ssize(directions_) == arnoldi_.steps()) directions_.emplace_back();
            Block<Scalar>& direction = directions_[arnoldi_.steps()] = arnoldi_.direction();
            precondition(direction);
            const double error = share_of_goal * goal / norm * arnoldi_.direction_norm();
            multiply(direction, arnoldi_.image(), error / std::sqrt(coarse().system.intervals));
            norm = arnoldi_.extend();
        }
        outcome.hit_limit = norm > goal;
        arnoldi_.add_combination(-1, directions_, x);
        if (!std::isfinite(norm)) x.setConstant(std::nan(""));
        return outcome;
    }

    using CoarseCorrection::multiply;

    void multiply(const Block<Complex>& x, Block<Complex>& image, double tolerance) {
        States part;
        multiply(States(x.real()), part, tolerance);
        image.real() = part;
        multiply(States(x.imag()), part, tolerance);
        image.imag() = part;
    }

    void precondition(Block<Scalar>& x) {
        if (coarse().preconditioner) coarse().preconditioner->apply(x, coarse().timings);
    }

    Arnoldi<Scalar> arnoldi_;
    std::deque<Block<Scalar>> directions_;  ///< of flexible GMRES
    std::optional<SourceGmres<Scalar>> on_sources_;
    bool has_closure_;
};

}  // namespace

std::unique_ptr<CoarseCorrection> CoarseCorrection::make(const CoarseSystem& coarse,
                                                         const std::optional<PreconditionerPlan>& plan) {
    if (plan && plan->alpha.imag() != 0) return std::make_unique<GmresCorrection<Complex>>(coarse, false);
    return std::make_unique<GmresCorrection<double>>(coarse, plan && plan->closure.value);
}

void CoarseCorrection::multiply(const States& x, States& image, double tolerance) {
    const Stopwatch stopwatch(coarse_.timings.coarse);
    coarse_.matching.evaluate(coarse_.propagator, {.terms = Terms::linear, .tolerance = tolerance}, x, ends_, image);
}

GmresOutcome CoarseCorrection::subtract_checked_step(const States& f, States& x) {
    constexpr int most_rounds = 8;
    // Shares of ‖f‖. What is left adds to the convergence factor: the first hardly does, and the second may decide it.
    const double harmless = std::max(coarse_.gmres.limits.tol, 1e-3);
    const double harmful = std::max(coarse_.gmres.limits.tol, 1e-1);
    const double f_norm = global_norm(coarse_.everyone, f);
    States step = States::Zero(f.rows(), f.cols());  // −Δ
    States rest = f;
    GmresOutcome total;
    double share = HUGE_VAL;
    for (int round = 0; round < most_rounds && share > harmless && !total.hit_limit; ++round) {
        States trial = step;
        const GmresOutcome outcome = subtract_step(rest, trial);
        total = {total.iterations + outcome.iterations, outcome.hit_limit};
        multiply(trial, rest);
        rest += f;
        const double trial_share = global_norm(coarse_.everyone, rest) / f_norm;
        if (round > 0 && !(trial_share < share)) break;
        step.swap(trial);
        share = trial_share;
    }
    x += step;
    if (share > harmful && !total.hit_limit && failure_.empty()) {
        failure_ =
            formatted("GMRES left {:.2g} times the right-hand side of the coarse system, which is ill-conditioned{}",
                      share, coarse_.preconditioner ? " with this preconditioner" : "");
    }
    return total;
}

}  // namespace paraopt
