#pragma once

#include "python/binding/job.hpp"
#include "solve/world.hpp"

namespace paraopt::python {

/// The ranks of an mpi4py communicator. Each operation is done by a `Ranks` of `_ranks.py`, on the thread that called
/// the module. So the module links no MPI, and MPI need not support threads.
class PythonWorld final : public cli::World {
  public:
    /// `ranks` must outlive every run.
    explicit PythonWorld(py::handle ranks);

    [[nodiscard]] int rank() const override { return rank_; }
    [[nodiscard]] int size() const override { return size_; }
    [[nodiscard]] int ranks_on_machine() const override { return ranks_on_machine_; }

    void sum(std::span<double> values) override;
    void exchange(std::span<const double> out, int to, std::span<double> in, int from) override;
    void transpose(const double* out, const std::vector<std::size_t>& out_counts, double* in,
                   const std::vector<std::size_t>& in_counts) override;

  private:
    py::handle ranks_;
    int rank_;
    int size_;
    int ranks_on_machine_;
};

}  // namespace paraopt::python
