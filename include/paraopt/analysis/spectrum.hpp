#pragma once

#include <complex>
#include <vector>

#include "paraopt/analysis/scenario.hpp"
#include "paraopt/analysis/worst_case.hpp"

namespace paraopt {

/// What is known of K's eigenvalues: all of them, or a real interval that holds them.
struct Spectrum {
    std::vector<std::complex<double>> eigenvalues;  ///< empty if only the interval is known
    double lowest = 0;
    double highest = 0;
    /// How far rounding may have moved each eigenvalue, or else the interval's lower end. Empty if they are exact.
    std::vector<double> errors = {};
    bool is_from_discs = false;  ///< Gershgorin's discs gave the lower end, which may then be far too low

    [[nodiscard]] static Spectrum interval(double lowest, double highest) { return {{}, lowest, highest}; }
    [[nodiscard]] bool is_interval() const { return eigenvalues.empty(); }

    /// The largest error of a σ̂ = interval_length·σ. It is relative where |σ̂| is above 1, and absolute elsewhere.
    [[nodiscard]] double doubt(double interval_length) const;
    /// Whether each σ̂ is known to two digits in that sense. If not, no factor can be given.
    [[nodiscard]] bool is_resolved(double interval_length) const;
};

/// The worst σ̂ = interval_length·σ, among the eigenvalues or in the interval. It has no value unless the spectrum
/// is resolved.
[[nodiscard]] WorstCase worst_case(const Spectrum& spectrum, double interval_length, const Measure& measure);

/// Which formulas may give a bound. `paper` leaves out those that go beyond the paper.
enum class BoundForms { all, paper };

/// ρ* as a function of σ̂, for `worst_case` and `worst_in_range`.
[[nodiscard]] Measure bound_measure(const Scenario& scenario, double gamma_hat, BoundForms forms = BoundForms::all);

}  // namespace paraopt
