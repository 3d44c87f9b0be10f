#include "solve/prediction.hpp"

#include "analyses/spectrum_source.hpp"
#include "cli/console.hpp"
#include "paraopt/analysis/matrix_spectrum.hpp"
#include "paraopt/analysis/radius.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::cli {
namespace {

/// Null if it would cost much beside the run, or if K is not normal.
std::shared_ptr<const Spectrum> cheap_spectrum(const Case& inputs, const Problem& problem) {
    // A real mode is mostly ruled out by its bound, but a complex one costs a count of roots.
    constexpr Eigen::Index most_complex_modes = 600;
    constexpr Eigen::Index most_dense_rows = 150;
    constexpr Eigen::Index most_symmetric_rows = 400;
    const Eigen::Index size = problem.size();
    if (inputs.has("problem") && inputs.text("problem") == "scalar")
        return std::make_shared<Spectrum>(matrix_spectrum(problem.k));
    if (inputs.has("problem"))
        return inputs.text("problem") == "heat" || size <= most_complex_modes ? load_spectrum(inputs, Modes::every)
                                                                              : nullptr;
    if (size > most_symmetric_rows || (size > most_dense_rows && !problem.k.isApprox(problem.k.transpose())))
        return nullptr;
    return spectrum_if_normal(inputs, Modes::every);
}

}  // namespace

void add_prediction(const Case& inputs, const Problem& problem, const SolveOptions& options, Row& row) {
    const bool couples_modes = problem.dynamics || problem.control.size() > 0 || problem.observation.size() > 0;
    if (couples_modes || options.subspace != Subspace::none) return;
    const Scenario scenario = {problem.objective, inputs.propagator("fine"), inputs.propagator("coarse")};
    const double length = problem.horizon / static_cast<double>(options.intervals);
    const double gamma_hat = scaled_gamma(problem.objective, problem.gamma, length);
    try {
        const auto spectrum = cheap_spectrum(inputs, problem);
        if (!spectrum) return;
        const auto worst = [&](const Measure& measure) {
            return io::cell_of(worst_case(*spectrum, length, measure).value);
        };
        row.set("rho_star", worst(bound_measure(scenario, gamma_hat)));
        row.set("rho", worst(radius_measure(scenario, gamma_hat, options.intervals)));
    } catch (const Error& error) {
        warn(formatted("the run stands, but its prediction is left empty: {}", error.what()));
    }
}

}  // namespace paraopt::cli
