#pragma once

#include "paraopt/solver/space.hpp"
#include "python/binding/values.hpp"

namespace paraopt::python {

/// The Space that hands its work to an object of `_space.py`, on the thread that called the solver. That object must
/// outlive it. It is called within a Job.
[[nodiscard]] std::shared_ptr<Space> space_from(py::handle space);

}  // namespace paraopt::python
