#include "solve/prediction.hpp"

#include "analyses/spectrum_source.hpp"
#include "paraopt/analysis/matrix_spectrum.hpp"
#include "paraopt/analysis/radius.hpp"

namespace paraopt::cli {
namespace {

std::optional<Spectrum> cheap_spectrum(const Case& inputs, const Problem& problem) {
    const Eigen::Index size = problem.size();
    const bool is_periodic = inputs.has("problem") && inputs.text("problem") != "scalar";
    // A real mode is mostly ruled out by its bound, but a complex one costs a count of roots.
    if (is_periodic && (inputs.text("problem") == "heat" || size <= 600)) return *load_spectrum(inputs, true);
    if (size <= 150 || (size <= 400 && problem.k.isApprox(problem.k.transpose()))) return matrix_spectrum(problem.k, problem.mass);
    return std::nullopt;
}

}  // namespace

void add_prediction(const Case& inputs, const Problem& problem, const SolveOptions& options, Row& row) {
    if (problem.dynamics || options.subspace != Subspace::none) return;
    try {
        const auto spectrum = cheap_spectrum(inputs, problem);
        if (!spectrum) return;
        const Scenario scenario = {problem.objective, inputs.propagator("fine"), inputs.propagator("coarse")};
        const double length = problem.horizon / static_cast<double>(options.intervals);
        const double gamma_hat = scaled_gamma(problem.objective, problem.gamma, length);
        row.set("rho_star", io::cell_of(worst_case(*spectrum, length, bound_measure(scenario, gamma_hat)).value));
        row.set(
            "rho",
            io::cell_of(worst_case(*spectrum, length, radius_measure(scenario, gamma_hat, options.intervals)).value));
    } catch (const Error&) {
        return;  // K is not normal, say. The run stands without its prediction.
    }
}

}  // namespace paraopt::cli
