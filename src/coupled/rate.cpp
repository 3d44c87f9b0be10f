#include "paraopt/coupled/rate.hpp"

#include "coupled/all_eigenvalues.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"
#include "solver/outer/run.hpp"
#include "solver/problem/validation.hpp"

namespace paraopt {
namespace {

constexpr double dense_accuracy = 1e-6;
constexpr double iterative_accuracy = 1e-3;
constexpr std::int64_t usual_iterative_applications = 600;

bool is_within(const SystemRate& rate, double accuracy) {
    constexpr double negligible = 1e-12;  // a ρ that is all rounding has no relative accuracy, and needs none
    return std::isfinite(rate.estimate) && rate.error <= std::max(accuracy * rate.estimate, negligible);
}

/// A small R has all its eigenvalues computed. A larger one has too, if Arnoldi's method fails and it is affordable.
SystemRate largest_modulus(OuterMap& map, const DominantSearch& search, RateRoute route) {
    constexpr Index small_size = 160;
    const Index affordable_size = route == RateRoute::dense ? 1000 : small_size;
    const Index size = search.rows * search.columns;
    const bool may_assemble = size <= std::min(affordable_size, search.max_applications);
    if (may_assemble && size <= small_size && route == RateRoute::dense) return modulus_of_whole_matrix(map, search);
    const SystemRate found = dominant_modulus(map, search);
    const bool is_enough = is_within(found, route == RateRoute::dense ? dense_accuracy : iterative_accuracy) ||
                           found.estimate - found.error > search.enough;
    if (is_enough || !may_assemble) return found;
    SystemRate whole = modulus_of_whole_matrix(map, search);
    whole.applications += found.applications;
    return whole.error < found.error ? whole : found;
}

/// Only the system matters, and ρ is the same in any units.
Problem balanced_system(Problem problem) {
    if (problem.dynamics) throw Error("a non-linear problem has only a local convergence factor, at its solution");
    problem.y_init = Eigen::VectorXd::Zero(matrix_of(problem, Space::Matrix::k).rows());
    if (ranks_of(problem).size() > 1) throw Error("a convergence factor cannot be found with several ranks in space");
    problem.y_target = Eigen::VectorXd::Zero(problem.outputs());
    problem.y_desired = Trajectory::constant(problem.y_target);
    problem.source = {};
    problem.bounds = {};
    validate(problem);
    const auto units = problem.space ? std::nullopt : balanced_units(problem);
    return units ? in_units(problem, *units) : problem;
}

}  // namespace

bool is_small_system(Eigen::Index size, std::int64_t intervals) {
    constexpr double most_elimination = 5e8;  // intervals·size³
    constexpr double most_entries = 2e6;      // intervals·size², which each product reads
    const auto n = static_cast<double>(size);
    const double entries = static_cast<double>(intervals) * n * n;
    return entries <= most_entries && entries * n <= most_elimination;
}

CoupledSystem::CoupledSystem(Problem problem, RateOptions options)
    : problem_(balanced_system(std::move(problem))), options_(std::move(options)) {
    constexpr std::int64_t usual_dense_applications = 1000;
    constexpr double working_blocks = 16;
    const auto size = static_cast<double>(problem_.size());
    if (options_.intervals > most_rate_intervals && options_.max_applications <= 0) {
        fail("the rate of a coupled system would take hours at {} intervals; take at most {}, or set max_applications",
             options_.intervals, most_rate_intervals);
    }
    if (!options_.route)
        options_.route = is_small_system(problem_.size(), options_.intervals) && !problem_.space &&
                                 options_.space_solver != SpaceSolver::iterative
                             ? RateRoute::dense
                             : RateRoute::iterative;
    const bool is_dense = options_.route == RateRoute::dense;
    if (is_dense && problem_.space)
        throw Error("the dense route needs the entries of the matrices, and takes no Space");
    // The dense route's work is that of the propagator `exact`.
    options_.threads = threads_for(
        problem_,
        {.intervals = options_.intervals, .fine = is_dense ? exact() : options_.fine, .process = {options_.threads}});
    if (options_.max_applications <= 0)
        options_.max_applications = is_dense ? usual_dense_applications : usual_iterative_applications;
    Solver::require_memory(problem_.size(), {.intervals = options_.intervals, .fine = options_.fine});
    if (!is_dense) return;
    require_memory((working_blocks + 2 * static_cast<double>(options_.intervals)) * size * size * sizeof(double),
                   "the dense route");
    const ThreadLimit threads(options_.threads);
    fine_map_ = interval_matrix(problem_, options_.intervals, options_.fine);
}

SystemRate CoupledSystem::rate(const Propagator& coarse, double enough) const {
    const bool is_dense = options_.route == RateRoute::dense;
    const DominantSearch search = {2 * problem_.size(),
                                   unknown_interfaces(problem_.objective, options_.intervals),
                                   is_dense ? dense_accuracy / 10 : iterative_accuracy,
                                   options_.max_applications,
                                   enough,
                                   options_.on_progress};
    SystemRate found;
    if (coarse != options_.fine) {
        const ThreadLimit threads(options_.threads);
        const auto map = is_dense ? make_assembled_map(problem_, options_.intervals, fine_map_, coarse)
                                  : make_matrix_free_map(problem_, {.intervals = options_.intervals,
                                                                    .fine = options_.fine,
                                                                    .coarse = coarse,
                                                                    .balance = Balance::none,
                                                                    .space_solver = options_.space_solver});
        found = largest_modulus(*map, search, is_dense ? RateRoute::dense : RateRoute::iterative);
    }
    if (is_within(found, iterative_accuracy)) found.rho = found.estimate;
    found.route =
        is_dense && (is_within(found, dense_accuracy) || !found.rho) ? RateRoute::dense : RateRoute::iterative;
    return found;
}

SystemRate local_rate(const Problem& problem, const SolveOptions& run, Solution solution,
                      std::int64_t max_applications) {
    return rate_at_solution(problem, settings_of(run), std::move(solution),
                            max_applications > 0 ? std::optional(max_applications) : std::nullopt);
}

SystemRate rate_at_solution(const Problem& problem, const SolverSettings& run, Solution solution,
                            std::optional<std::int64_t> max_applications) {
    validate(problem);
    validate_solution("the solution", solution, problem);
    if (ranks_of(problem).size() > 1) throw Error("a convergence factor cannot be found with several ranks in space");
    const ThreadLimit threads(threads_for(problem, run));
    // R is that of plain ParaOpt, on one rank. Its products need more of GMRES than the run did.
    SolverSettings settings = settings_for_inner_run(run);
    settings.process.communicator = nullptr;
    settings.subspace = {};
    settings.outer.globalise = Globalise::none;
    settings.gmres.max_iterations = std::max(run.gmres.max_iterations, GmresSettings().max_iterations);
    const auto map = make_matrix_free_map(problem, settings, std::move(solution));
    const DominantSearch search = {2 * problem.size(), unknown_interfaces(problem.objective, run.intervals),
                                   iterative_accuracy, max_applications.value_or(usual_iterative_applications)};
    SystemRate found = largest_modulus(*map, search, RateRoute::iterative);
    if (is_within(found, iterative_accuracy)) found.rho = found.estimate;
    found.route = RateRoute::iterative;
    return found;
}

}  // namespace paraopt
