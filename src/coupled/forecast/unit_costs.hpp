#pragma once

#include <map>
#include <optional>

#include "solver/problem/optimality_system.hpp"

namespace paraopt {

/// The seconds that the units of a WorkCount take on this machine, with the full system's matrices. Each is measured
/// when it is first needed. All threads work meanwhile, as they do in a run, so that they compete for the memory.
///
/// No measurement decides what is called next, so the ranks in space stay in step.
class UnitCosts {
  public:
    /// Those of one matrix a·M + b·K.
    struct OfShift {
        double set_up = 0;
        double solve = 0;  ///< for an iteration, the part that does not grow with the digits
        double digit = 0;
    };

    /// The system must outlive it.
    explicit UnitCosts(const OptimalitySystem& system);

    /// For b/a. With factors it is the same for all, and without them the same within a factor of 4.
    [[nodiscard]] OfShift real(double shift);
    /// Four complex factors at once. Requires factors.
    [[nodiscard]] OfShift frequencies();

    double pass = 0;     ///< over one pack, as in x = a·x + b·y
    double product = 0;  ///< of a pack with M, and on average with B·Bᵀ or Cᵀ·C
    double k_product = 0;

  private:
    const OptimalitySystem& system_;
    std::map<int, OfShift> real_;
    std::optional<OfShift> frequencies_;
};

}  // namespace paraopt
