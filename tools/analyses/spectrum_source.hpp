#pragma once

#include <memory>

#include "cli/tool.hpp"
#include "paraopt/analysis/spectrum.hpp"

namespace paraopt::cli {

enum class Modes { every, every_or_interval };

/// The spectrum that a case's `eigenvalues`, `matrix`, `system` or `problem` names. Each is computed once. Null if K is
/// not normal.
[[nodiscard]] std::shared_ptr<const Spectrum> spectrum_if_normal(const Case& inputs, Modes modes);

/// The same, but throws if K is not normal.
[[nodiscard]] std::shared_ptr<const Spectrum> load_spectrum(const Case& inputs, Modes modes);

}  // namespace paraopt::cli
