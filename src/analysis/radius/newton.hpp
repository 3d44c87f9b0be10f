#pragma once

#include <optional>

#include "analysis/radius/pencil.hpp"

namespace paraopt {

/// Follows Newton's method to a root of the determinant, if it converges.
[[nodiscard]] std::optional<ExtendedComplex> find_root(const Pencil& pencil, ExtendedComplex start);

/// The smallest root that Newton's method finds from where theory expects it: at the ends of the curve that the
/// roots line, or at an outlier. This is a guess; only a count proves it.
[[nodiscard]] std::optional<ExtendedComplex> guess_smallest_root(const Pencil& pencil);

/// μ·F′(μ)/F(μ). Not finite within rounding of a root.
[[nodiscard]] ExtendedComplex logarithmic_derivative(const Pencil& pencil, ExtendedComplex mu);

}  // namespace paraopt
