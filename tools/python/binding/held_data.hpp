#pragma once

#include <any>

#include "python/binding/values.hpp"

namespace paraopt::python {

/// The value that a session holds for a tuple from `_data.py`, whose first item is its kind. The value refers to the
/// tuple's arrays and functions, so the tuple and the views must outlive its use. A function is called within a Job.
[[nodiscard]] std::any held_value(const py::tuple& data, Views& views);

}  // namespace paraopt::python
