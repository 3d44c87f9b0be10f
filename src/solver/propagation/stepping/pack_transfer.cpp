#include "solver/propagation/stepping/pack_transfer.hpp"

#include <cstring>

namespace paraopt {

void load_pack(const SpatialOperator& space, const States& ends, Index first, Part part, Pack& x) {
    const Index top = part == Part::state ? 0 : space.size();
    const bool is_full = first + Lanes::count <= ends.cols();
    x.resize(space.size());
    for (Index i = 0; i < space.size(); ++i) {
        prefetch_below(ends, top + i, first, Lanes::count);
        const double* row = &ends(top + i, first);
        Lanes& lanes = x[space.place(i)];
        if (is_full) std::memcpy(&lanes, row, sizeof(lanes));
        for (Index k = 0; !is_full && k < Lanes::count; ++k) lanes[k] = row[std::min(k, ends.cols() - first - 1)];
    }
}

void store_pack(const SpatialOperator& space, const Pack& x, Index first, Part part, States& ends) {
    const Index top = part == Part::state ? 0 : space.size();
    const bool is_full = first + Lanes::count <= ends.cols();
    for (Index i = 0; i < space.size(); ++i) {
        prefetch_below(ends, top + i, first, Lanes::count);
        double* row = &ends(top + i, first);
        const Lanes& lanes = x[space.place(i)];
        if (is_full) std::memcpy(row, &lanes, sizeof(lanes));
        for (Index k = 0; !is_full && k < ends.cols() - first; ++k) row[k] = lanes[k];
    }
}

}  // namespace paraopt
