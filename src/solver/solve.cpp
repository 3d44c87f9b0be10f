#include "paraopt/solver/solve.hpp"

#include <unistd.h>

#include <array>
#include <numbers>
#include <random>

#include "solver/algebra/arnoldi.hpp"
#include "solver/coarse_correction.hpp"
#include "solver/convergence.hpp"
#include "solver/stopwatch.hpp"
#include "solver/subspace.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

void validate(const SolveOptions& options, Index size) {
    if (!(options.tol > 0)) fail("tol must be positive");
    if (!(options.gmres_tol > 0 && options.gmres_tol < 1))
        fail("gmres_tol: expected a number between 0 and 1, got {}", options.gmres_tol);
    if (options.max_iterations < 0 || options.max_gmres_iterations < 1) fail("the iteration limits must be positive");
    // Linux would grant the memory, and kill the process when it came to use it.
    constexpr double least_vectors = 5;
    const double ranks = options.communicator != nullptr ? options.communicator->size() : 1;
    const double needed =
        least_vectors * 2 * sizeof(double) * static_cast<double>(size) * static_cast<double>(options.intervals) / ranks;
    const double available = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
    if (needed > available) {
        fail("{} intervals of {} components need over {:.3g} GB a rank, and this machine has {:.3g}", options.intervals,
             size, needed / 1e9, available / 1e9);
    }
}

/// Standard normal values, the same with any standard library and for any number of ranks.
void fill_at_random(States& x, Index first_interface, std::uint64_t seed) {
    for (Index j = 0; j < x.cols(); ++j) {
        std::seed_seq sequence = {seed, seed >> 32U, static_cast<std::uint64_t>(first_interface + j)};
        std::mt19937_64 engine(sequence);
        const auto uniform = [&] { return (static_cast<double>(engine() >> 11U) + 0.5) * 0x1p-53; };
        for (double& value : x.col(j)) {
            const double radius = std::sqrt(-2 * std::log(uniform()));
            value = radius * std::cos(2 * std::numbers::pi * uniform());
        }
    }
}

/// The outer, inexact Newton iteration on the matching conditions.
class ParaOpt {
  public:
    ParaOpt(const Problem& problem, const SolveOptions& options, Communicator& communicator, SolveResult& result)
        : problem_(problem),
          options_(options),
          communicator_(communicator),
          result_(result),
          matching_(problem, options.intervals, communicator),
          propagators_(problem, options),
          preconditioner_(Preconditioner::make(problem, options, propagators_, communicator)) {
        set_zero(x_, 2 * problem.size(), matching_.interface_count());
        if (preconditioner_) result.alpha = preconditioner_->alpha();
        if (options.subspace != Subspace::none)
            enhanced_.emplace(problem, options, propagators_, matching_, communicator);
        correction_ =
            CoarseCorrection::make({problem, options, matching_, enhanced_ ? *enhanced_ : *propagators_.coarse,
                                    preconditioner_.get(), communicator, result.timings});
        if (options.initial == Initial::random) fill_at_random(x_, matching_.first(), options.seed);
    }

    void iterate() {
        for (IterationRecord record = {.residual = HUGE_VAL};; ++record.iteration) {
            record.residual = timed(result_.timings.fine, [&] { return measure_residual(record.residual); });
            result_.history.push_back(record);
            if (options_.on_iteration) options_.on_iteration(record);
            if (const auto status = reason_to_stop(result_, options_)) {
                // An iterate can reproduce itself to the last bit. That proves no tolerance below its own rounding.
                const bool is_rounding =
                    *status == SolveStatus::converged && options_.tol < 2e-17 * global_norm(communicator_, x_);
                result_.status = is_rounding ? SolveStatus::stagnated : *status;
                return;
            }
            timed(result_.timings.coarse, [&] { update_coarse(); });
            const auto outcome = correction_->correct(f_, x_);
            record.gmres_iterations = outcome.iterations;
            result_.gmres_hit_limit = result_.gmres_hit_limit || outcome.hit_limit;
        }
    }

    /// A rank keeps the times from the start of each of its intervals, and the last rank keeps T too.
    void collect_solution() {
        correction_.reset();
        preconditioner_.reset();
        const Index m = problem_.size();
        States inputs;
        std::vector<States> inner;
        matching_.spread(x_, false, inputs);
        if (options_.every_step) {
            ends_ = inputs;
            propagators_.fine->propagate(ends_, {.first_interval = matching_.first(), .inner_nodes = &inner});
        }
        const Index steps = std::ssize(inner) + 1;
        const Index n = inputs.cols();
        Solution& solution = result_.solution;
        solution.y.resize(m, n * steps + (matching_.is_last() ? 1 : 0));
        solution.lambda.resize(m, solution.y.cols());
        for (Index j = 0; j < steps && n > 0; ++j) {
            const auto columns = Eigen::seqN(j, n, steps);
            solution.y(Eigen::all, columns) = (j == 0 ? inputs : inner[j - 1]).topRows(m);
            solution.lambda(Eigen::all, columns) = (j == 0 ? ends_ : inner[j - 1]).bottomRows(m);
        }
        if (matching_.is_last()) {
            solution.y.rightCols(1) = ends_.topRightCorner(m, 1);
            solution.lambda.rightCols(1) = inputs.bottomRightCorner(m, 1);
        }
        solution.lambda *= adjoint_scale(problem_.objective, problem_.gamma);
        double largest = 0;
        for (Index j = 0; j < solution.y.cols(); ++j) {
            solution.times.push_back(problem_.horizon * static_cast<double>(matching_.first() * steps + j) /
                                     static_cast<double>(options_.intervals * steps));
            if (j % steps == 0) largest = std::max(solution.lambda.col(j).norm(), largest);
        }
        std::array norms = {matching_.is_last() ? solution.y.rightCols(1).norm() : 0,
                            communicator_.rank() == 0 ? solution.lambda.col(0).norm() : 0};
        communicator_.sum(norms);
        result_.y_final_norm = norms[0];
        result_.lambda_initial_norm = norms[1];
        result_.lambda_max_norm = std::ranges::max(communicator_.gather(largest));
    }

  private:
    /// ‖f‖ at the current iterate. Iterative interval solves aim at an error far below the last residual, and go on if
    /// the new one turns out so much smaller that it would not have three digits.
    double measure_residual(double last) {
        const bool is_inexact = propagators_.fine->is_iterative() && !enhanced_;
        for (double error = is_inexact ? 1e-4 * last : 0;;) {
            matching_.spread(x_, false, ends_);
            propagators_.fine->propagate(
                ends_, {.first_interval = matching_.first(), .tolerance = error / std::sqrt(options_.intervals)});
            matching_.compare(x_, ends_, false, f_);
            const double residual = global_norm(communicator_, f_);
            if (!(error > 3e-3 * residual)) return residual;
            error = 1e-4 * residual;
        }
    }

    void update_coarse() {
        if (!enhanced_ && propagators_.coarse->is_affine()) return;
        States inputs;
        matching_.spread(x_, false, inputs);
        enhanced_ ? enhanced_->learn(inputs, ends_) : propagators_.coarse->linearise(inputs, matching_.first());
    }

    const Problem& problem_;
    const SolveOptions& options_;
    Communicator& communicator_;
    SolveResult& result_;
    Matching matching_;
    Propagators propagators_;
    std::unique_ptr<Preconditioner> preconditioner_;
    std::optional<EnhancedCoarse> enhanced_;
    std::unique_ptr<CoarseCorrection> correction_;
    States x_;
    States ends_;  ///< the fine outputs at x
    States f_;
};

}  // namespace

SolveResult solve(const Problem& problem, const SolveOptions& options) {
    validate(problem);
    validate(options, problem.size());
    const ThreadLimit threads(options.threads);
    Communicator alone;
    SolveResult result;
    timed(result.timings.total, [&] {
        Communicator& communicator = options.communicator != nullptr ? *options.communicator : alone;
        auto run = timed(result.timings.setup, [&] { return ParaOpt(problem, options, communicator, result); });
        run.iterate();
        run.collect_solution();
    });
    return result;
}

}  // namespace paraopt
