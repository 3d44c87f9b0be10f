#pragma once

#include <memory>

#include "cli/tool.hpp"
#include "paraopt/analysis/spectrum.hpp"

namespace paraopt::cli {

enum class Modes { every, every_or_interval };

/// The spectrum that a case's `eigenvalues`, `matrix`, `system` or `problem` names. Each is computed once. Null if K is
/// not normal, or if there is a B or a C.
[[nodiscard]] std::shared_ptr<const Spectrum> spectrum_if_decoupled(const Case& inputs, Modes modes);

/// The same, but throws in place of that.
[[nodiscard]] std::shared_ptr<const Spectrum> load_spectrum(const Case& inputs, Modes modes);

/// Whether a built-in problem is coupled or non-linear.
[[nodiscard]] bool has_no_modes(std::string_view problem);

}  // namespace paraopt::cli
