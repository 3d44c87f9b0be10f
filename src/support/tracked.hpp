#pragma once

#include <type_traits>

#include "support/double_double.hpp"

namespace paraopt {

/// The most that one operation rounds away, relative to its operands.
template <class Real>
inline constexpr double rounding_unit = std::is_same_v<Real, double> ? 0x1p-53 : 0x1p-102;

/// A double or a DoubleDouble, and a bound on its error. It is a Ball with no branches, so that loops over it compile
/// to vector instructions. Where a Ball would throw, its error is not finite.
template <class Real>
struct Tracked {
    Real value = 0.0;
    double error = 0;

    [[nodiscard]] double size() const { return std::abs(leading(value)); }
    /// Positive if the sign is certain.
    [[nodiscard]] double sign_margin() const { return size() - 2 * error; }
    [[nodiscard]] Tracked<double> rounded() const { return {leading(value), error + rounding_unit<double> * size()}; }

    friend Tracked operator-(Tracked x) { return {-x.value, x.error}; }
    friend Tracked operator+(Tracked x, Tracked y) {
        return {x.value + y.value, std::fma(rounding_unit<Real>, x.size() + y.size(), x.error + y.error)};
    }
    friend Tracked operator-(Tracked x, Tracked y) { return x + -y; }
    friend Tracked operator*(Tracked x, Tracked y) {
        const double y_error = std::fma(rounding_unit<Real>, y.size(), y.error);
        return {x.value * y.value, std::fma(x.size(), y_error, x.error * (y.size() + y.error))};
    }
    friend Tracked reciprocal(Tracked x) {
        const Real inverse = Real(1.0) / x.value;
        const double size = std::abs(leading(inverse));
        const double share = x.error * size;
        return {inverse, select(share < 0.5, size * (share * (1 + 2 * share) + rounding_unit<Real>), HUGE_VAL)};
    }
    friend Tracked select(bool condition, Tracked yes, Tracked no) {
        return {select(condition, yes.value, no.value), select(condition, yes.error, no.error)};
    }
};

}  // namespace paraopt
