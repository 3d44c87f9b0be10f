#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <memory>

namespace paraopt {

/// Asks for huge pages under memory that is not yet touched. The solver strides through arrays of many megabytes, and
/// with small pages the faults and the address translation cost as much as the arithmetic.
inline void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t page = std::size_t{1} << 21U;
    if (std::align(page, page, start, bytes) != nullptr) madvise(start, bytes / page * page, MADV_HUGEPAGE);
#endif
}

/// Resizes a std::vector, on huge pages if it must grow.
template <class Vector>
void resize_large(Vector& values, std::size_t count) {
    if (count > values.capacity()) {
        values.reserve(count);
        prefer_huge_pages(values.data(), count * sizeof(typename Vector::value_type));
    }
    values.resize(count);
}

}  // namespace paraopt
