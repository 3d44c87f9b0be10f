#pragma once

#include "python/binding/values.hpp"
#include "solve/kept_solver.hpp"
#include "solve/world.hpp"

namespace paraopt::python {

/// What the solver's runs keep from one call to the next.
struct SolverState {
    /// `ranks` is None for one process. It must outlive this.
    SolverState(py::handle ranks, bool keeps_solver);

    std::unique_ptr<cli::World> world;
    std::unique_ptr<cli::KeptSolver> kept;
};

/// Runs a tool on a `Request` of `_request.py`. `state` is null for any tool but the solver.
///
/// Returns the shape of the rows, the columns by name, the warnings, and a record for each run of the solver. With the
/// shape (), a column is its one value. Otherwise it is what `Column::hand_over` gives, or None for an array that was
/// given.
[[nodiscard]] py::tuple call_tool(const std::string& name, const py::object& request,
                                  std::shared_ptr<SolverState> state);

}  // namespace paraopt::python
