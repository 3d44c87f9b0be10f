#pragma once

#include <cmath>
#include <complex>

namespace paraopt {

// |z| and a product for inner loops, without the library's guards against overflow.

template <class Real>
Real modulus(std::complex<Real> z) {
    return std::sqrt(z.real() * z.real() + z.imag() * z.imag());
}

template <class Real>
std::complex<Real> times(std::complex<Real> x, std::complex<Real> y) {
    return {x.real() * y.real() - x.imag() * y.imag(), x.real() * y.imag() + x.imag() * y.real()};
}

}  // namespace paraopt
