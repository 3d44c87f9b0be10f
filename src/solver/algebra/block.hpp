#pragma once

#include <Eigen/Core>
#include <complex>
#include <exception>

namespace paraopt {

using Complex = std::complex<double>;
using Eigen::Index;

/// A column for each interval, interface or frequency. It is stored by rows, so that one component's values lie side
/// by side, ready for vector instructions and for the FFT in time.
template <class Scalar>
using Block = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using States = Block<double>;

/// Runs work(i) for each i below `count` on the threads, and passes on an exception.
template <class Work>
void parallel_for(Index count, const Work& work) {
    if (count == 1) return work(0);
    std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic)
    for (Index i = 0; i < count; ++i) {
        try {
            work(i);
        } catch (...) {
#pragma omp critical
            failure = std::current_exception();
        }
    }
    if (failure) std::rethrow_exception(failure);
}

/// The number of groups of `size` that hold `count` things.
constexpr Index groups_of(Index size, Index count) { return (count + size - 1) / size; }

/// Runs work(first, count) over pieces of `rows` rows, each `width` wide. The pieces do not depend on the threads.
template <class Work>
void parallel_rows(Index rows, Index width, const Work& work) {
    const Index piece = std::max<Index>(32768 / std::max<Index>(width, 1), 1);
    parallel_for(groups_of(piece, rows), [&](Index i) { work(i * piece, std::min(piece, rows - i * piece)); });
}

}  // namespace paraopt
