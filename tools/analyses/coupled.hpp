#pragma once

// The rows of paraopt-radius and paraopt-design for a system whose modes do not decouple.

#include "analyses/coupled_source.hpp"
#include "paraopt/analysis/design.hpp"

namespace paraopt::cli {

/// With `rho`, `rho_error` and `route`. If the case has a `power`, it has the `growth` too.
[[nodiscard]] Row coupled_radius(const CoupledRequest& request);

struct CoupledSpectrum {
    Row row;                                   ///< as from `coupled_radius`
    std::vector<std::complex<double>> values;  ///< the largest first, as far as rounding leaves them digits
    std::vector<double> slacks;                ///< how far a saved value of each may be off
    std::int64_t count;                        ///< of all eigenvalues
};

[[nodiscard]] std::shared_ptr<const CoupledSpectrum> coupled_spectrum(const CoupledRequest& request);

struct JudgedCandidate {
    Propagator coarse;
    Row row;  ///< with `rho_star`, `judged_by`, `meets_target`, and the columns that say where that is
};

[[nodiscard]] std::vector<JudgedCandidate> coupled_designs(const CoupledRequest& request,
                                                           const std::vector<Candidate>& candidates);

}  // namespace paraopt::cli
