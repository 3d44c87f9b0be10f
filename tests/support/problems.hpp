#pragma once

#include "paraopt/solver/built_in.hpp"
#include "paraopt/solver/solve.hpp"
#include "solver/outer/solver_parts.hpp"
#include "support/dense_oracle.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {

struct ProblemShape {
    Objective objective;
    bool symmetric = false;
    bool with_mass = false;
    double gamma = 0.1;
};

/// Four components, a dissipative K, and a y_d with corners inside the intervals.
Problem random_problem(Random& random, const ProblemShape& shape);

/// A small, well-scaled system with a B, a C and data: dense, triangular, a chain, or uncoupled. It may be unstable.
Problem random_system(Random& random, const ProblemShape& shape);

/// The same, with a mild quadratic term in g, and no mass matrix.
Problem random_nonlinear_system(Random& random, const ProblemShape& shape);

/// The linear problem, with its K behind callables.
Problem as_nonlinear(Problem problem);

/// Four components and any objective. It may have a B, a C and a mass matrix, which is not symmetric or not definite
/// where that is allowed. Each weight is a number, a diagonal or a matrix, and Q and F may be singular.
Problem random_weighted_problem(Random& random);

/// Linear elements on a rod, with any objective and perhaps with transport. It is heated and observed at a few points,
/// or on parts of it with their mass matrices as the weights.
Problem random_rod(Random& random, Eigen::Index nodes);

/// A power of two for each state, up to 2^±`widest`.
Eigen::VectorXd random_scales(Random& random, Eigen::Index size, double widest);

/// The same problem for the states scales·y. It must have a B and a C.
Problem with_scaled_states(Problem problem, const Eigen::VectorXd& scales);

/// The solver's parts on one rank.
struct TestRun {
    SolverParts parts;

    TestRun(const Problem& problem, const SolveOptions& options) : parts(problem, settings_of(options)) {
        parts.build();
    }
};

/// The linear part of a propagator, from its action on the unit vectors.
DenseMaps probed_maps(IntervalSolver& solver, Eigen::Index size);

/// The largest difference in y and λ, relative to their size.
double distance(const Solution& solution, const Solution& expected);

}  // namespace paraopt::testing
