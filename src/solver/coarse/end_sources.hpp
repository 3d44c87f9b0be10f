#pragma once

#include "solver/coarse/coarse_correction.hpp"

namespace paraopt {

// Ã and P(α) differ only in the rows of y₁ and λ̂_L̂. Let E put a vector of two halves, a *source*, into those rows. Then
//
//     Ã·x = P(α)·x + E·s(x),      s(x) = ( α·Φ_P·y_L̂,   ᾱ·Φ_Q·λ̂₁ + Ψ_Q·y_L̂ − closure(y_L̂) )
//
// The last two terms are there only if the system has a closure. Every rank holds a whole source.

/// The values of a real or complex vector, for a sum over the ranks.
template <class Dense>
std::span<double> doubles_of(Dense& values) {
    return {reinterpret_cast<double*>(values.data()),
            static_cast<std::size_t>(values.size() * doubles_in<typename Dense::Scalar>)};
}

/// s(x), with the same bits on every rank. `tolerance` is for an iterative coarse propagator.
template <class Scalar>
[[nodiscard]] Eigen::VectorX<Scalar> source_of(const CoarseSystem& coarse, const Block<Scalar>& x, double tolerance);

/// x += E·source.
template <class Scalar>
void add_source(const Matching& matching, const Eigen::VectorX<Scalar>& source, Block<Scalar>& x) {
    const Index size = source.size() / 2;
    if (matching.first() == 0) x.col(0).head(size) += source.head(size);
    if (matching.is_last()) x.col(x.cols() - 1).tail(size) += source.tail(size);
}

}  // namespace paraopt
