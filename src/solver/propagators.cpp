#include "solver/propagators.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt {
namespace {

SparseMatrix linearised_k(const Problem& problem) {
    const Dynamics& dynamics = problem.dynamics.value();
    return -dynamics.jacobian(dynamics.linearise_at.size() > 0 ? dynamics.linearise_at : problem.y_init);
}

}  // namespace

Propagators::Propagators(const Problem& problem, const SolveOptions& options) {
    const TimeGrid grid(problem, options.intervals);
    const bool linearises = problem.dynamics && (options.coarse_jacobian == CoarseJacobian::automatic
                                                     ? options.precond != Precond::none
                                                     : options.coarse_jacobian == CoarseJacobian::linearised);
    const SparseMatrix linearisation = linearises ? linearised_k(problem) : SparseMatrix();
    const SparseMatrix& k = linearises ? linearisation : problem.k;
    if (k.rows() == problem.size() && k.cols() == problem.size())
        space = std::make_unique<SpatialOperator>(k, problem.mass);

    const auto make = [&](const std::variant<Propagator, BlackBox>& choice, bool is_nonlinear) {
        if (const auto* box = std::get_if<BlackBox>(&choice)) return make_black_box_solver(*box, problem.size());
        const auto& propagator = std::get<Propagator>(choice);
        if (is_nonlinear) return make_nonlinear_solver(problem, grid, propagator);
        if (!space) fail("the propagator {0} needs a {1}x{1} matrix K", propagator.name(), problem.size());
        if (std::holds_alternative<GivenCoefficients>(propagator.scheme))
            fail("given coefficients are for the analysis only");
        if (propagator == exact()) return make_exact_solver(k, problem.mass, problem.y_desired, grid);
        return make_stepping_solver(*space, problem.y_desired, grid, propagator);
    };
    const auto make_one = [&](Index which) {
        if (which == 0) fine = make(options.fine, problem.dynamics.has_value());
        if (which == 1) coarse = make(options.coarse, problem.dynamics && !linearises);
    };
    // A sparse factorisation uses one thread, so the two go side by side. A dense one wants them all.
    if (problem.size() > max_exact_size) {
        parallel_for(2, make_one);
    } else {
        make_one(0);
        make_one(1);
    }
}

}  // namespace paraopt
