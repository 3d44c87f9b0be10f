#pragma once

// Extended is a real type with at least 64 bits of mantissa and an exponent up to 16383. Error bounds need that range,
// and radii at many intervals need those digits. It is long double where that is wide enough. On Apple Silicon and
// 32-bit ARM it is not, and Boost's emulation of the x87 format stands in: slower, but with the same results.
//
// Code over this type calls the elementary functions unqualified, so that either kind is found.

#include <cfloat>
#include <cmath>
#include <complex>
#include <limits>

#if LDBL_MANT_DIG < 64 || LDBL_MAX_EXP < 16384 || defined(PARAOPT_NARROW_LONG_DOUBLE)
#include <boost/multiprecision/cpp_complex.hpp>

namespace paraopt {
using Extended = boost::multiprecision::cpp_bin_float_double_extended;
using ExtendedComplex = boost::multiprecision::cpp_complex_extended;
}  // namespace paraopt

#else

namespace paraopt {
using Extended = long double;
using ExtendedComplex = std::complex<long double>;
}  // namespace paraopt

#endif

namespace paraopt {

using std::abs, std::arg, std::conj, std::cos, std::exp, std::expm1, std::isfinite, std::isinf, std::isnan, std::ldexp,
    std::llround, std::log, std::norm, std::polar, std::pow, std::remainder, std::sin, std::sqrt;

/// The complex type over double or Extended.
template <class Real>
using ComplexOver = std::conditional_t<std::is_same_v<Real, double>, std::complex<double>, ExtendedComplex>;

/// Converts between the two complex types.
template <class Real, class From>
[[nodiscard]] ComplexOver<Real> complex_cast(const From& z) {
    return {static_cast<Real>(z.real()), static_cast<Real>(z.imag())};
}

template <class Real>
[[nodiscard]] Real infinity() {
    return std::numeric_limits<Real>::infinity();
}

template <class Real>
[[nodiscard]] Real pi() {
    constexpr double leading = 3.141592653589793;
    constexpr double rest = 1.2246467991473532e-16;
    return Real(leading) + rest;
}

/// The angle from −π to π that differs from this one by whole turns. NaN if it is not finite.
template <class Real>
[[nodiscard]] Real principal_angle(const Real& angle) {
    return isfinite(angle) ? remainder(angle, 2 * pi<Real>()) : std::numeric_limits<Real>::quiet_NaN();
}

/// 10^exponent, also where a double cannot hold it.
template <int exponent>
[[nodiscard]] const Extended& power_of_ten() {
    static const Extended value = pow(Extended(10), exponent);
    return value;
}

}  // namespace paraopt
