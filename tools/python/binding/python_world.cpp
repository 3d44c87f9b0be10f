#include "python/binding/python_world.hpp"

#include <pybind11/stl.h>

#include <numeric>

#include "python/binding/values.hpp"

namespace paraopt::python {
namespace {

std::size_t total_of(const std::vector<std::size_t>& counts) { return std::reduce(counts.begin(), counts.end()); }

}  // namespace

PythonWorld::PythonWorld(py::handle ranks)
    : ranks_(ranks),
      rank_(ranks.attr("rank").cast<int>()),
      size_(ranks.attr("size").cast<int>()),
      ranks_on_machine_(ranks.attr("on_machine").cast<int>()) {}

void PythonWorld::sum(std::span<double> values) {
    Job::current().on_caller([&] { ranks_.attr("sum")(memory_of(values)); });
}

void PythonWorld::exchange(std::span<const double> out, int to, std::span<double> in, int from) {
    Job::current().on_caller([&] { ranks_.attr("exchange")(memory_of(out), to, memory_of(in), from); });
}

void PythonWorld::transpose(const double* out, const std::vector<std::size_t>& out_counts, double* in,
                            const std::vector<std::size_t>& in_counts) {
    Job::current().on_caller([&] {
        ranks_.attr("transpose")(memory_of(std::span(out, total_of(out_counts))), out_counts,
                                 memory_of(std::span(in, total_of(in_counts))), in_counts);
    });
}

}  // namespace paraopt::python
