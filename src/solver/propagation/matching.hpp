#pragma once

#include "solver/algebra/partition.hpp"
#include "solver/propagation/interval_solver.hpp"

namespace paraopt {

/// The matching conditions, which say that the pieces of the solution join at each interface l = 1 … L̂:
///
///     f = ( y_l − P(y_{l−1}, λ̂_l),   λ̂_l − Q(y_l, λ̂_{l+1}) )
///
/// Here y₀ = y_init. If the system has a closure, that takes the place of the last Q. If not, λ̂_L = 0.
///
/// A vector of unknowns has y above λ̂, and a column for each interface. A rank takes the interval that ends at each of
/// its interfaces. Where T is no interface, the last interval goes to the last rank that has any.
class Matching {
  public:
    Matching(const OptimalitySystem& system, Communicator& communicator);

    /// The number, from 0, of this rank's first interval and of the interface at its end.
    [[nodiscard]] Index first() const { return first_; }
    [[nodiscard]] Index interface_count() const { return count_; }
    [[nodiscard]] Index interval_count() const { return count_ + (is_last_ && !system_.has_closure() ? 1 : 0); }
    [[nodiscard]] bool is_last() const { return is_last_; }

    /// Hands each interval its inputs: y at its start and λ̂ at its end.
    void spread(const States& x, Terms terms, States& ends) const;
    /// f, from the unknowns and the outputs of each interval.
    void compare(const States& x, const States& ends, Terms terms, States& f) const;
    /// All three steps: spreads x, propagates, and compares. `ends` is left with the outputs.
    void evaluate(IntervalSolver& propagator, Propagation task, const States& x, States& ends, States& f) const;

  private:
    const OptimalitySystem& system_;
    Communicator& communicator_;
    Index first_;
    Index count_;
    bool is_last_;
    int left_;  ///< the neighbours, or −1
    int right_;
};

}  // namespace paraopt
