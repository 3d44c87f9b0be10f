#pragma once

// A run can be split in two ways at once. The ranks in time hold different intervals, and those in space hold different
// components of each vector.

#include <algorithm>

#include "paraopt/solver/communicator.hpp"
#include "paraopt/solver/space.hpp"

namespace paraopt {

/// The ranks of a Space, which can only sum. With no Space there is one.
class SpaceRanks final : public Communicator {
  public:
    explicit SpaceRanks(Space* space = nullptr)
        : space_(space),
          rank_(space != nullptr ? space->rank() : 0),
          size_(space != nullptr ? space->rank_count() : 1) {}

    [[nodiscard]] int rank() const override { return rank_; }
    [[nodiscard]] int size() const override { return size_; }
    void sum(std::span<double> values) override {
        if (size_ > 1) space_->sum(values);
    }

  private:
    Space* space_;
    int rank_;
    int size_;
};

/// The ranks in time and in space together, which can only sum.
class AllRanks final : public Communicator {
  public:
    AllRanks(Communicator& in_time, Communicator& in_space) : in_time_(in_time), in_space_(in_space) {}

    [[nodiscard]] int rank() const override { return in_time_.rank() * in_space_.size() + in_space_.rank(); }
    [[nodiscard]] int size() const override { return in_time_.size() * in_space_.size(); }
    void sum(std::span<double> values) override {
        in_space_.sum(values);
        in_time_.sum(values);
    }

  private:
    Communicator& in_time_;
    Communicator& in_space_;
};

}  // namespace paraopt
