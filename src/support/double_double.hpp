#pragma once

#include <cmath>

namespace paraopt {

/// An unevaluated sum of two doubles, good for 31 digits. Unlike Boost's wide types it has no branches, so loops
/// over it compile to vector instructions. The compiler must not contract a*b + c.
struct DoubleDouble {
    double high;
    double low;

    DoubleDouble() = default;
    constexpr DoubleDouble(double leading, double rest = 0)  // NOLINT(google-explicit-constructor): a number type
        : high(leading), low(rest) {}

    /// Requires |large| ≥ |small|.
    static DoubleDouble normalised(double large, double small) {
        const double sum = large + small;
        return {sum, small - (sum - large)};
    }

    friend DoubleDouble operator-(DoubleDouble x) { return {-x.high, -x.low}; }
    /// The error is relative to the operands, not to the sum.
    friend DoubleDouble operator+(DoubleDouble x, DoubleDouble y) {
        const double sum = x.high + y.high;
        const double part = sum - x.high;
        return normalised(sum, (x.high - (sum - part)) + (y.high - part) + (x.low + y.low));
    }
    friend DoubleDouble operator-(DoubleDouble x, DoubleDouble y) { return x + -y; }
    friend DoubleDouble operator*(DoubleDouble x, DoubleDouble y) {
        const double product = x.high * y.high;
        return normalised(product, std::fma(x.high, y.high, -product) + (x.high * y.low + x.low * y.high));
    }
    friend DoubleDouble operator/(DoubleDouble x, DoubleDouble y) {
        const double quotient = x.high / y.high;
        return normalised(quotient, (x - y * quotient).high / y.high);
    }
    friend DoubleDouble sqrt(DoubleDouble x) {
        const double root = std::sqrt(x.high);
        return normalised(root, (x - DoubleDouble(root) * root).high / (2 * root));
    }
};

inline double leading(double x) { return x; }
inline double leading(DoubleDouble x) { return x.high; }

inline double multiply_add(double x, double y, double z) { return std::fma(x, y, z); }
inline DoubleDouble multiply_add(DoubleDouble x, DoubleDouble y, DoubleDouble z) { return x * y + z; }

inline double select(bool condition, double yes, double no) { return condition ? yes : no; }
inline DoubleDouble select(bool condition, DoubleDouble yes, DoubleDouble no) {
    return {condition ? yes.high : no.high, condition ? yes.low : no.low};
}

}  // namespace paraopt
