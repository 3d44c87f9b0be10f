#include "paraopt/coupled/rate.hpp"

#include "coupled/dominant_eigenvalue.hpp"
#include "paraopt/detail/memory.hpp"
#include "paraopt/solver/solve.hpp"

namespace paraopt {
namespace {

constexpr double dense_accuracy = 1e-6;
constexpr double iterative_accuracy = 1e-3;
constexpr std::int64_t usual_iterative_applications = 600;

bool is_within(const SystemRate& rate, double accuracy) {
    return std::isfinite(rate.estimate) && rate.error <= accuracy * rate.estimate;
}

Problem without_data(Problem problem) {
    if (problem.dynamics) throw Error("a non-linear problem has only a local convergence factor, at its solution");
    problem.y_init = Eigen::VectorXd::Zero(problem.k.rows());
    problem.y_target = Eigen::VectorXd::Zero(problem.outputs());
    problem.y_desired = Trajectory::constant(problem.y_target);
    problem.source = {};
    validate(problem);
    return problem;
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
    : problem_(without_data(std::move(problem))), options_(std::move(options)) {
    constexpr std::int64_t usual_dense_applications = 1000;
    constexpr double working_blocks = 16;
    const auto size = static_cast<double>(problem_.size());
    if (!options_.route)
        options_.route = is_small_system(problem_.size(), options_.intervals) ? RateRoute::dense : RateRoute::iterative;
    const bool is_dense = options_.route == RateRoute::dense;
    if (options_.max_applications <= 0)
        options_.max_applications = is_dense ? usual_dense_applications : usual_iterative_applications;
    require_memory_for(problem_.size(), {.intervals = options_.intervals, .fine = options_.fine});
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
        const auto map =
            is_dense ? make_assembled_map(problem_, options_.intervals, fine_map_, coarse)
                     : make_matrix_free_map(problem_,
                                            {.intervals = options_.intervals, .fine = options_.fine, .coarse = coarse});
        found = dominant_modulus(*map, search);
    }
    if (is_within(found, iterative_accuracy)) found.rho = found.estimate;
    found.route =
        is_dense && (is_within(found, dense_accuracy) || !found.rho) ? RateRoute::dense : RateRoute::iterative;
    return found;
}

SystemRate local_rate(const Problem& problem, const SolveOptions& run, Solution solution,
                      std::int64_t max_applications) {
    validate(problem);
    for (const Eigen::MatrixXd* values : {&solution.y, &solution.lambda})
        validate_trajectory("the solution", {solution.times, *values}, problem.size(), problem.horizon);
    const ThreadLimit threads(run.threads);
    const auto map = make_matrix_free_map(problem, {.intervals = run.intervals,
                                                    .fine = run.fine,
                                                    .coarse = run.coarse,
                                                    .coarse_jacobian = run.coarse_jacobian,
                                                    .warm_start = std::move(solution)});
    SystemRate found = dominant_modulus(
        *map, {2 * problem.size(), unknown_interfaces(problem.objective, run.intervals), iterative_accuracy,
               max_applications > 0 ? max_applications : usual_iterative_applications});
    if (is_within(found, iterative_accuracy)) found.rho = found.estimate;
    found.route = RateRoute::iterative;
    return found;
}

}  // namespace paraopt
