#include "paraopt/solver/solve.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/ranks.hpp"
#include "solver/run.hpp"

namespace paraopt {
namespace {

void validate(const SolveOptions& options) {
    if (!(options.tol > 0)) fail("tol must be positive");
    if (options.rtol && !(*options.rtol > 0)) fail("rtol must be positive");
    if (!(options.gmres_tol > 0 && options.gmres_tol < 1))
        fail("gmres_tol: expected a number between 0 and 1, got {}", options.gmres_tol);
    if (!(options.krylov_megabytes > 0)) fail("krylov_megabytes must be positive");
    if (options.max_iterations < 0 || options.max_gmres_iterations < 1) fail("the iteration limits must be positive");
}

void validate_warm_start(const Problem& problem, const SolveOptions& options) {
    if (!options.warm_start) return;
    const Solution& start = *options.warm_start;
    if (options.initial == Initial::random) fail("give a warm start or a random guess, not both");
    for (const Eigen::MatrixXd* values : {&start.y, &start.lambda})
        validate_trajectory("the warm start", {start.times, *values}, problem.size(), problem.horizon);
}

}  // namespace

SolveResult solve(const Problem& problem, const SolveOptions& options) {
    Communicator alone;
    Communicator& communicator = options.communicator != nullptr ? *options.communicator : alone;
    require_same_on_all_ranks(problem, options, communicator);
    validate(problem);
    validate(options);
    validate_warm_start(problem, options);
    require_memory_for(problem.size(), options);
    return run_solver(problem, options, Purpose::answer);
}

}  // namespace paraopt
