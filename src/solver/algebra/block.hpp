#pragma once

#include <Eigen/Core>
#include <complex>

#include "paraopt/detail/huge_pages.hpp"
#include "paraopt/detail/parallel.hpp"

namespace paraopt {

using Complex = std::complex<double>;
using Eigen::Index;

/// A column for each interval, interface or frequency. It is stored by rows, so that one component's values lie side
/// by side, ready for vector instructions and for the FFT in time.
template <class Scalar>
using Block = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using States = Block<double>;

template <class Scalar>
inline constexpr Index doubles_in = std::is_same_v<Scalar, Complex> ? 2 : 1;

template <class Scalar>
void resize_block(Block<Scalar>& block, Index rows, Index columns) {
    if (block.rows() == rows && block.cols() == columns) return;
    block.resize(rows, columns);
    prefer_huge_pages(block.data(), sizeof(Scalar) * static_cast<std::size_t>(block.size()));
}

/// A walk down a few columns strides too far for the hardware to see it coming.
template <class Scalar>
void prefetch_below(const Block<Scalar>& block, Index row, Index column, Index width) {
    constexpr Index ahead = 16;
    if (row + ahead >= block.rows()) return;
    __builtin_prefetch(&block(row + ahead, column));
    __builtin_prefetch(&block(row + ahead, std::min(column + width, block.cols()) - 1));
}

/// Entry i of a trial vector. It has a mean too, so that it is not orthogonal to a smooth vector.
inline double irregular_entry(Index i) {
    constexpr std::uint64_t scrambler = 2654435761U;  // a prime near 2³² over the golden ratio
    return 0.5 + static_cast<double>(static_cast<std::uint64_t>(i) * scrambler % 1024) / 1024;
}

/// The number of groups of `size` that hold `count` things.
constexpr Index groups_of(Index size, Index count) { return (count + size - 1) / size; }

/// Runs work(first, count) over pieces of `rows` rows, each `width` wide. The pieces do not depend on the threads.
template <class Work>
void parallel_rows(Index rows, Index width, const Work& work) {
    constexpr Index values_a_piece = 16384;  // enough to be worth handing to a thread
    const Index piece = std::max<Index>(values_a_piece / std::max<Index>(width, 1), 1);
    parallel_for(groups_of(piece, rows), [&](Index i) { work(i * piece, std::min(piece, rows - i * piece)); });
}

/// For work that treats a block as one long vector, it is cut into pieces that stay in the cache.
inline constexpr Index piece_size = 8192;

template <class Scalar>
Index piece_count(const Block<Scalar>& x) {
    return groups_of(piece_size, x.size());
}

template <class Matrix>
auto piece_of(Matrix& x, Index piece) {
    using Vector = Eigen::VectorX<typename Matrix::Scalar>;
    return Vector::Map(x.data() + piece * piece_size, std::min(piece_size, x.size() - piece * piece_size));
}

template <class Scalar>
void set_zero(Block<Scalar>& x, Index rows, Index columns) {
    resize_block(x, rows, columns);
    parallel_for(piece_count(x), [&](Index piece) { piece_of(x, piece).setZero(); });
}

}  // namespace paraopt
