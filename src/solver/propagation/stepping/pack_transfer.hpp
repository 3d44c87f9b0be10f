#pragma once

// Moves y or λ̂ of eight intervals between the columns of a block and a pack, and renumbers the components on the way.

#include "solver/algebra/lanes.hpp"
#include "solver/propagation/interval_solver.hpp"

namespace paraopt {

/// Takes the columns from `first` on. Lanes past the last column repeat it.
void load_pack(const SpatialOperator& space, const States& ends, Index first, Part part, Pack& x);

void store_pack(const SpatialOperator& space, const Pack& x, Index first, Part part, States& ends);

}  // namespace paraopt
