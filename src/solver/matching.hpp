#pragma once

#include "solver/partition.hpp"
#include "solver/propagation/interval_solver.hpp"

namespace paraopt {

/// The matching conditions f, between this rank's interfaces and its intervals.
///
/// A vector of unknowns has y above λ̂, and a column for each interface. A rank takes the interval that ends at each of
/// its interfaces. Tracking has no unknowns at T, and its last interval goes to the last rank that has any.
class Matching {
  public:
    Matching(const Problem& problem, std::int64_t intervals, Communicator& communicator);

    [[nodiscard]] Index first() const { return first_; }
    [[nodiscard]] Index interface_count() const { return count_; }
    [[nodiscard]] Index interval_count() const { return count_ + (is_last_ && tracking_ ? 1 : 0); }
    [[nodiscard]] bool is_last() const { return is_last_; }

    /// The inputs of each interval. `linear` leaves out the problem's data, for the Jacobian.
    void spread(const States& x, bool linear, States& ends) const;
    /// f, from the unknowns and the outputs of each interval.
    void compare(const States& x, const States& ends, bool linear, States& f) const;

  private:
    const Problem& problem_;
    Communicator& communicator_;
    bool tracking_;
    Index first_;
    Index count_;
    bool is_last_;
    int left_;  ///< the neighbours, or −1
    int right_;
};

}  // namespace paraopt
