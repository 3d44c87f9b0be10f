#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "support/extended.hpp"

namespace paraopt {

/// Thrown by a division whose divisor may be zero. More digits may settle it.
struct Inconclusive {};

/// Rounds to Extended. The wide types specialise it for speed.
template <class Real>
struct Narrowing {
    static Extended apply(const Real& value) { return static_cast<Extended>(value); }
};

/// A number and a bound on the rounding error that it has gathered, so that a formula reports its own cancellation.
template <class Real>
class Ball {
  public:
    Ball() = default;
    Ball(double exact) : mid_(exact), size_(abs(exact)) {}  // NOLINT(google-explicit-constructor): a number type
    Ball(const Real& mid, Extended radius)
        : mid_(mid), size_(abs(Narrowing<Real>::apply(mid))), radius_(radius + unit() * size_) {}

    [[nodiscard]] const Real& mid() const { return mid_; }
    [[nodiscard]] Extended size() const { return size_; }
    [[nodiscard]] Extended radius() const { return radius_; }
    [[nodiscard]] bool is_zero() const { return size_ == 0 && radius_ == 0; }
    [[nodiscard]] bool excludes_zero() const { return size_ > radius_; }
    [[nodiscard]] bool overflowed() const { return !isfinite(size_) || !isfinite(radius_); }

    friend Ball operator-(Ball x) {
        x.mid_ = -x.mid_;
        return x;
    }
    friend Ball operator+(const Ball& x, const Ball& y) {
        if (x.is_zero() || y.is_zero()) return x.is_zero() ? y : x;
        return {x.mid_ + y.mid_, x.radius_ + y.radius_};
    }
    friend Ball operator-(const Ball& x, const Ball& y) { return x + -y; }
    friend Ball operator*(const Ball& x, const Ball& y) {
        if (x.is_zero() || y.is_zero()) return {};
        if (x.size_ * y.size_ < tiny() && x.excludes_zero() && y.excludes_zero()) {
            return underflow((x.mid_ < 0) != (y.mid_ < 0));
        }
        return {x.mid_ * y.mid_, x.size_ * y.radius_ + x.radius_ * (y.size_ + y.radius_)};
    }
    friend Ball operator/(const Ball& x, const Ball& y) {
        if (y.size_ <= 2 * y.radius_ && !y.overflowed()) throw Inconclusive{};
        if (x.is_zero()) return {};
        return {x.mid_ / y.mid_, (x.radius_ + x.size_ / y.size_ * y.radius_) / (y.size_ - y.radius_)};
    }
    friend bool operator<(const Ball& x, const Ball& y) { return x.mid_ < y.mid_; }

    friend Ball abs(const Ball& x) { return x.mid_ < 0 ? -x : x; }
    friend Ball min(const Ball& x, const Ball& y) {
        Ball least = y < x ? y : x;
        if (!(x - y).excludes_zero()) least.radius_ = std::max(x.radius_, y.radius_);
        return least;
    }
    friend Ball max(const Ball& x, const Ball& y) { return -min(-x, -y); }
    friend Ball sqrt(const Ball& x) {
        return {sqrt(x.mid_), x.excludes_zero() ? x.radius_ / sqrt(x.size_) : sqrt(2 * x.radius_)};
    }
    friend Ball exp(const Ball& x) {
        // Past these, e^x is beyond the smallest ball and beyond any Extended.
        if (x.mid_ < -4000) return underflow(false);
        if (x.mid_ > 12000) return {Real(1), infinity<Extended>()};
        const Ball y(exp(x.mid_), 0);
        return {y.mid_, y.size_ * (expm1(x.radius_) + function_error(x))};
    }
    friend Ball cos(const Ball& x) { return {cos(x.mid_), x.radius_ + function_error(x)}; }
    friend Ball sin(const Ball& x) {
        return {sin(x.mid_), x.radius_ + function_error(x) * std::min<Extended>(1, x.size_)};
    }
    friend Ball conj(const Ball& x) { return x; }

  private:
    static const Extended& tiny() { return power_of_ten<-2000>(); }

    static Extended unit() {
        static const Extended value = ldexp(Extended(1), -std::numeric_limits<Real>::digits);
        return value;
    }
    /// Boost's elementary functions lose a few digits; the C library's do not.
    static Extended function_error(const Ball& x) {
        return unit() * (std::is_floating_point_v<Real> ? Extended(2) : 1e6 * (1 + x.size_));
    }
    /// Far below any double, yet signed: a φ that merely underflows is still known to be positive.
    static Ball underflow(bool negative) {
        static const Ball smallest(Real(tiny()), 0);
        return negative ? -smallest : smallest;
    }

    Real mid_ = 0;
    Extended size_ = 0;
    Extended radius_ = 0;
};

/// std::complex is specified for the built-in types only.
template <class Part>
struct ComplexOf {
    Part re;
    Part im;

    ComplexOf() = default;
    ComplexOf(double real) : re(real) {}  // NOLINT(google-explicit-constructor): a number type
    // NOLINTNEXTLINE(google-explicit-constructor)
    ComplexOf(Part real, Part imag = {}) : re(std::move(real)), im(std::move(imag)) {}

    [[nodiscard]] Extended size() const { return re.size() + im.size(); }
    [[nodiscard]] Extended radius() const { return re.radius() + im.radius(); }
    [[nodiscard]] bool overflowed() const { return re.overflowed() || im.overflowed(); }

    friend ComplexOf conj(const ComplexOf& x) { return {x.re, -x.im}; }
    friend ComplexOf operator-(const ComplexOf& x) { return {-x.re, -x.im}; }
    friend ComplexOf operator+(const ComplexOf& x, const ComplexOf& y) { return {x.re + y.re, x.im + y.im}; }
    friend ComplexOf operator-(const ComplexOf& x, const ComplexOf& y) { return x + -y; }
    friend ComplexOf operator*(const ComplexOf& x, const ComplexOf& y) {
        return {x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re};
    }
    friend ComplexOf operator/(const ComplexOf& x, const ComplexOf& y) {
        const Part inverse = 1.0 / (y.re * y.re + y.im * y.im);
        return x * ComplexOf(y.re * inverse, -y.im * inverse);
    }
};

}  // namespace paraopt
