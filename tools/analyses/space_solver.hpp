#pragma once

// The option --space-solver, of the tools that solve with a large K.

#include "analyses/parameters.hpp"
#include "paraopt/solver/settings.hpp"
#include "rows/choices.hpp"

namespace paraopt::cli {

inline constexpr Choices<SpaceSolver, 3> space_solvers = {
    {{{"auto", SpaceSolver::automatic}, {"direct", SpaceSolver::direct}, {"iterative", SpaceSolver::iterative}}}};

[[nodiscard]] inline Parameter space_solver_parameter() {
    return {
        "space_solver", Kind::choice,
        "how a*M + b*K is solved, by sparse factors or by the built-in iteration; auto iterates where factors would "
        "be slower or would not fit (default: auto)",
        space_solvers.names()};
}

[[nodiscard]] inline SpaceSolver space_solver_of(const Case& inputs) {
    return inputs.has("space_solver") ? space_solvers.value_of(inputs.text("space_solver")) : SpaceSolver::automatic;
}

}  // namespace paraopt::cli
