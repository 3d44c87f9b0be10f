#pragma once

#include "solver/algebra/lanes.hpp"
#include "solver/space/spatial_operator.hpp"

namespace paraopt {

/// The four columns of a spectrum that one group of frequencies has, in the numbering of the SpatialOperator.
struct FrequencyLanes {
    const SpatialOperator& space;
    Block<Complex>& values;
    Index group;

    /// Calls take(place, value) for each component of the half that starts at the row `top`.
    template <class Take>
    void load(Index top, const Take& take) const {
        const Index first = group * ComplexLanes::count;
        for (Index i = 0; i < space.size(); ++i) {
            prefetch_below(values, top + i, first, ComplexLanes::count);
            take(space.place(i), load_lanes(&values(top + i, 0), first, values.cols()));
        }
    }

    /// Stores give(place) for each component of that half.
    template <class Give>
    void store(Index top, const Give& give) const {
        const Index first = group * ComplexLanes::count;
        for (Index i = 0; i < space.size(); ++i) {
            prefetch_below(values, top + i, first, ComplexLanes::count);
            store_lanes(give(space.place(i)), &values(top + i, 0), first, values.cols());
        }
    }
};

}  // namespace paraopt
