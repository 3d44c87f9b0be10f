#pragma once

// The kernel works on blocks of points that stay in the L1 cache. Each of its loops is short and free of branches.

#include <array>

#include "paraopt/detail/vectorise.hpp"
#include "support/tracked.hpp"

namespace paraopt::kernel {

inline constexpr std::size_t block_size = 512;

/// At most `block_size` points, with σ̂ and γ̂ from `least_input` to `greatest_input`. Others give nonsense, which the
/// last step discards.
struct Inputs {
    std::size_t count;
    const double* sigma_hat;
    const double* gamma_hat;
};
inline constexpr double least_input = 1e-30;
inline constexpr double greatest_input = 1e30;

/// A smaller |φ| is raised to this, so that it keeps its sign. Every difference is allowed the larger error below.
inline constexpr double least_phi = 5e-131;
inline constexpr double least_error = 1e-120;

/// One number for each point. The doubles that make up a number lie in arrays of their own, as vector loads need.
template <class Number>
struct Column {
    alignas(64) std::array<Number, block_size> values;

    Number operator[](std::size_t i) const { return values[i]; }
    void set(std::size_t i, Number x) { values[i] = x; }
};

template <>
struct Column<DoubleDouble> {
    Column<double> high;
    Column<double> low;

    DoubleDouble operator[](std::size_t i) const { return {high[i], low[i]}; }
    void set(std::size_t i, DoubleDouble x) {
        high.set(i, x.high);
        low.set(i, x.low);
    }
};

template <class Real>
struct Column<Tracked<Real>> {
    Column<Real> value;
    Column<double> error;

    Tracked<Real> operator[](std::size_t i) const { return {value[i], error[i]}; }
    void set(std::size_t i, Tracked<Real> x) {
        value.set(i, x.value);
        error.set(i, x.error);
    }
};

template <class Number>
struct CoefficientBlock {
    Column<Number> phi;
    Column<Number> gap;  ///< 1 − φ, which does not cancel
    Column<Number> psi;  ///< ψ_P
};

/// The least, by value. std::min returns a reference, which keeps a loop from being vectorised.
template <class... Rest>
double lesser(double first, Rest... rest) {
    ((first = rest < first ? rest : first), ...);
    return first;
}

/// Runs `body(i)` for each point. No call may read what another writes.
template <class Body>
void for_each_point(std::size_t count, const Body& body) {
    PARAOPT_INDEPENDENT_ITERATIONS
    for (std::size_t i = 0; i < count; ++i) body(i);
}

}  // namespace paraopt::kernel
