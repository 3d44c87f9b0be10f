#pragma once

#include <bit>
#include <cstdint>

namespace paraopt {

/// Joins `count` ≥ 1 copies of a piece with O(log count) calls of the associative `join(early, late)`.
template <class Piece, class Join>
Piece repeat_by_doubling(const Piece& piece, std::int64_t count, const Join& join) {
    Piece whole = piece;
    for (auto bit = std::bit_floor(static_cast<std::uint64_t>(count)) / 2; bit > 0; bit /= 2) {
        whole = join(whole, whole);
        if ((static_cast<std::uint64_t>(count) & bit) != 0) whole = join(whole, piece);
    }
    return whole;
}

}  // namespace paraopt
