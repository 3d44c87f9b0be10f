#pragma once

#include <cmath>
#include <complex>

namespace paraopt {

// |z| and a product for inner loops, without the library's guards against overflow.

template <class Complex>
auto modulus(const Complex& z) {
    using std::sqrt;
    return sqrt(z.real() * z.real() + z.imag() * z.imag());
}

template <class Complex>
Complex times(const Complex& x, const Complex& y) {
    return {x.real() * y.real() - x.imag() * y.imag(), x.real() * y.imag() + x.imag() * y.real()};
}

}  // namespace paraopt
