#pragma once

#include <memory>

#include "paraopt/analysis/spectrum.hpp"
#include "rows/tool.hpp"

namespace paraopt::cli {

enum class Modes { every, every_or_interval };

/// The spectrum that a case's `eigenvalues`, `matrix`, `system` or `problem` names. Each is computed once. Null if K is
/// not normal, or if there is a B or a C.
[[nodiscard]] std::shared_ptr<const Spectrum> spectrum_if_decoupled(const Case& inputs, Modes modes);

/// The same, but throws in place of that.
[[nodiscard]] std::shared_ptr<const Spectrum> load_spectrum(const Case& inputs, Modes modes);

/// Warns if the spectrum is rough at this ΔT, and returns whether it is resolved at all.
bool check_spectrum(const Case& inputs, const Spectrum& spectrum, double interval_length);

}  // namespace paraopt::cli
