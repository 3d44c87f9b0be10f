#include "solver/nonlinear/averaged_preconditioner.hpp"

#include <numeric>

#include "paraopt/error.hpp"
#include "solver/ranks.hpp"
#include "solver/run.hpp"

namespace paraopt {
namespace {

/// The ranks' matrices need not have one pattern. What lies in `usual` is added up in place, and the few other entries
/// are gathered.
SparseMatrix sum_over_ranks(const SparseMatrix& own, const SparseMatrix& usual, Communicator& communicator) {
    if (communicator.size() == 1) return own;
    SparseMatrix sum = 0 * usual;
    std::vector<double> others;  // row, column and value
    for (Index j = 0; j < own.cols(); ++j) {
        SparseMatrix::InnerIterator place(sum, j);
        for (SparseMatrix::InnerIterator entry(own, j); entry; ++entry) {
            while (place && place.row() < entry.row()) ++place;
            const bool is_usual = place && place.row() == entry.row();
            if (is_usual) place.valueRef() = entry.value();
            if (!is_usual)
                others.insert(others.end(), {static_cast<double>(entry.row()), static_cast<double>(j), entry.value()});
        }
    }
    communicator.sum({sum.valuePtr(), static_cast<std::size_t>(sum.nonZeros())});
    const std::vector<double> counts = communicator.gather(static_cast<double>(others.size()));
    const auto count_before = [&](int rank) {
        return static_cast<std::size_t>(std::accumulate(counts.begin(), counts.begin() + rank, 0.0));
    };
    others.insert(others.begin(), count_before(communicator.rank()), 0.0);
    others.resize(count_before(communicator.size()));
    communicator.sum(others);
    std::vector<Eigen::Triplet<double>> entries;
    for (std::size_t n = 0; n < others.size(); n += 3)
        entries.emplace_back(static_cast<int>(others[n]), static_cast<int>(others[n + 1]), others[n + 2]);
    SparseMatrix rest(own.rows(), own.cols());
    rest.setFromTriplets(entries.begin(), entries.end());
    return sum + rest;
}

/// P(α), with all that it refers to.
struct AveragedParts {
    Problem problem;
    SolveOptions options;
    std::optional<OptimalitySystem> system = {};
    std::unique_ptr<IntervalSolver> coarse = {};
    std::optional<Preconditioner> preconditioner = {};
};

}  // namespace

std::shared_ptr<Preconditioner> averaged_preconditioner(const SolverParts& parts, const States& x, double strength) {
    const OptimalitySystem& given = parts.system;
    Communicator& communicator = parts.communicator;
    SparseMatrix own(given.size, given.size);
    for (Index j = 0; j < x.cols(); ++j) own += given.problem.dynamics.value().jacobian(x.col(j).head(given.size));

    const auto made = std::make_shared<AveragedParts>();
    made->problem = given.problem;
    made->problem.dynamics.reset();
    made->problem.k = -strength / static_cast<double>(given.interfaces) * sum_over_ranks(own, given.k(), communicator);
    const PreconditionerPlan& first = parts.plan.preconditioner.value.value();
    made->options = options_for_inner_run(parts.options);
    made->options.fine = parts.options.coarse;
    made->options.precond = first.algorithm.value;
    made->options.alpha = first.alpha;
    SystemSetting setting = setting_for(parts.options);
    setting.fallbacks = given.fallbacks;
    std::string failure;  // a singular block belongs to one rank
    try {
        const OptimalitySystem& system = made->system.emplace(made->problem, given.intervals, setting);
        const SolvePlan plan = make_plan(system, made->options);
        const PreconditionerPlan& chosen = plan.preconditioner.value.value();
        made->coarse = make_interval_solver(system, plan.coarse, made->options.coarse);
        made->preconditioner.emplace(system, chosen, made->options, *made->coarse, communicator);
        if (const auto& [form, reason] = chosen.blocks.form; form != first.blocks.form.value)
            given.fallbacks->note({"blocks", described(form), "for the average of g', " + reason});
    } catch (const Error& error) {
        failure = error.what();
    }
    failure = first_text(failure, communicator);
    if (failure.empty()) return {made, &made->preconditioner.value()};
    given.fallbacks->note({"preconditioner", "none in some iterations", "with the average of g', " + failure});
    return nullptr;
}

}  // namespace paraopt
