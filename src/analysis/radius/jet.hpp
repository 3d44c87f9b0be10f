#pragma once

#include "support/complex.hpp"
#include "support/extended.hpp"

namespace paraopt {

/// A first-order Taylor model. For every real τ in [−1, 1], the function lies within `rest` of value + slope·τ.
/// The rest covers rounding too. It is infinite or NaN once nothing is known.
template <class Real>
struct Jet {
    using Complex = ComplexOver<Real>;
    static constexpr double rounding = std::is_same_v<Real, double> ? 0x1p-51 : 0x1p-62;  // twice the type's epsilon

    Complex value;
    Complex slope;
    Real size = 0;  ///< |value|
    Real rest = 0;

    Jet() = default;
    Jet(Real constant) : value(constant), size(abs(constant)) {}  // NOLINT(google-explicit-constructor): a number
    Jet(Complex centre, Complex rate, Real error)
        : value(centre), slope(rate), size(modulus(centre)), rest(error + rounding * (size + tilt())) {}

    /// At least |slope|.
    [[nodiscard]] Real tilt() const { return abs(slope.real()) + abs(slope.imag()); }
    [[nodiscard]] Real largest() const { return size + tilt() + rest; }
    /// How far it strays from its value, relative to that.
    [[nodiscard]] Real swing() const { return (tilt() + rest) / size; }
    /// Whether 1/x, √x and log x have a usable model.
    [[nodiscard]] bool avoids_zero() const { return swing() < Real(0.7); }
    [[nodiscard]] Complex inverse_value() const { return conj(value) / size / size; }

    friend Jet operator-(Jet x) {
        x.value = -x.value;
        x.slope = -x.slope;
        return x;
    }
    friend Jet operator+(const Jet& x, const Jet& y) { return {x.value + y.value, x.slope + y.slope, x.rest + y.rest}; }
    friend Jet operator-(const Jet& x, const Jet& y) { return x + -y; }
    friend Jet operator*(const Jet& x, const Jet& y) {
        return {times(x.value, y.value), times(x.value, y.slope) + times(x.slope, y.value),
                x.tilt() * y.tilt() + x.rest * y.largest() + y.rest * (x.size + x.tilt())};
    }
    /// Exact for a power of two.
    [[nodiscard]] Jet scaled(Real factor) const {
        Jet x = *this;
        x.value *= factor;
        x.slope *= factor;
        x.size *= factor;
        x.rest *= factor;
        return x;
    }

    friend Jet inverse(const Jet& x) {
        const Complex y = x.inverse_value();
        return {y, -times(times(x.slope, y), y), x.series_rest(1, 1) / x.size};
    }
    friend Jet sqrt(const Jet& x) {
        const Real large = sqrt((x.size + abs(x.value.real())) / 2);
        const Real small = x.value.imag() / (2 * large);
        const Complex y = x.value.real() >= 0 ? Complex(large, small) : Complex(small, large);
        return {y, times(times(x.slope, x.inverse_value()), y) / Real(2), x.series_rest(0.5, 0.125) * sqrt(x.size)};
    }
    friend Jet log(const Jet& x) {
        return {Complex(log(x.size), arg(x.value)), times(x.slope, x.inverse_value()),
                x.series_rest(1, 0.5) + rounding};
    }

  private:
    /// The rest of Σ c_k·u^k with u = x/value − 1, where |c₁| = first and no later |c_k| passes `second`.
    [[nodiscard]] Real series_rest(Real first, Real second) const {
        const Real u = swing();
        return avoids_zero() ? first * rest / size + second * u * u / (1 - u) : infinity<Real>();
    }
};

}  // namespace paraopt
