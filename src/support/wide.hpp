#pragma once

#include <boost/multiprecision/cpp_bin_float.hpp>

#include "support/ball.hpp"

namespace paraopt {

template <unsigned Bits>
using Wide =
    boost::multiprecision::number<boost::multiprecision::cpp_bin_float<Bits, boost::multiprecision::digit_base_2>,
                                  boost::multiprecision::et_off>;

/// The leading limb is an Extended's mantissa. Boost's own conversion costs more than a multiplication.
template <unsigned Bits>
struct Narrowing<Wide<Bits>> {
    static Extended apply(const Wide<Bits>& value) {
        constexpr int limb_bits = std::numeric_limits<boost::multiprecision::limb_type>::digits;
        const auto& number = value.backend();
        if (limb_bits != 64 || Bits % 64 != 0 || number.exponent() > number.max_exponent) {
            return static_cast<Extended>(value);
        }
        const auto leading = static_cast<Extended>(number.bits().limbs()[number.bits().size() - 1]);
        return ldexp(number.sign() ? -leading : leading, number.exponent() - 63);
    }
};

}  // namespace paraopt
