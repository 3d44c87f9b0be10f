#pragma once

#include <span>
#include <vector>

namespace paraopt {

/// All that the solver asks of the ranks that share a run. Every rank makes the same calls in the same order.
/// This class is a single rank; paraopt-solve derives the one for MPI from it.
class Communicator {
  public:
    virtual ~Communicator() = default;

    [[nodiscard]] virtual int rank() const { return 0; }
    [[nodiscard]] virtual int size() const { return 1; }

    /// Replaces each value by its sum over the ranks.
    virtual void sum(std::span<double> /*values*/) {}

    /// Sends to one neighbour and receives from the other. A rank of −1 is nobody.
    virtual void exchange(std::span<const double> /*out*/, int /*to*/, std::span<double> /*in*/, int /*from*/) {}

    /// Sends consecutive pieces of `out` to each rank, and fills `in` with theirs. Not called on a single rank.
    virtual void transpose(const double* /*out*/, const std::vector<std::size_t>& /*out_counts*/, double* /*in*/,
                           const std::vector<std::size_t>& /*in_counts*/) {}

    /// Each rank's value, on every rank.
    [[nodiscard]] std::vector<double> gather(double value) {
        std::vector<double> values(static_cast<std::size_t>(size()));
        values[static_cast<std::size_t>(rank())] = value;
        sum(values);
        return values;
    }

    /// The ranks that share this one's machine, and so its memory, with this one.
    [[nodiscard]] virtual int ranks_on_machine() const { return 1; }
};

}  // namespace paraopt
