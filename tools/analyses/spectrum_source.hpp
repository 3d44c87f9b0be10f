#pragma once

#include <memory>

#include "cli/tool.hpp"
#include "paraopt/analysis/spectrum.hpp"

namespace paraopt::cli {

/// The spectrum that a case's `eigenvalues`, `matrix` or `problem` names. Each is computed once.
[[nodiscard]] std::shared_ptr<const Spectrum> load_spectrum(const Case& inputs, bool needs_every_mode);

}  // namespace paraopt::cli
