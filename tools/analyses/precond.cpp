#include "analyses/analyses.hpp"
#include "analyses/columns.hpp"
#include "analyses/parameters.hpp"
#include "analyses/points.hpp"
#include "analyses/weights.hpp"
#include "paraopt/analysis/preconditioned_spectrum.hpp"

namespace paraopt::cli {
namespace {

Rows precond_rows(const Points& points, const Case& inputs) {
    const Objective objective = inputs.objective();
    const Propagator coarse = propagator_of(inputs, "coarse");
    const auto alpha = inputs.complex("alpha").value_or(default_alpha(objective));
    const auto spectrum_at = [&](std::complex<double> sigma_hat) {
        return preconditioned_spectrum(objective, coarse,
                                       {sigma_hat, points.gamma_hat(inputs), inputs.whole("intervals")}, alpha,
                                       terminal_weight_hat_of(inputs));
    };
    const Measure distance = [&](std::complex<double> sigma_hat, double) { return spectrum_at(sigma_hat).distance; };
    return points.rows(inputs, distance, [&](const Point& point, Row& row) {
        const auto spectrum = spectrum_at(point.sigma_hat);
        const auto set = [&](std::string_view column, double value) {
            row.set(column, std::isfinite(spectrum.distance) ? io::Cell(value)
                                                             : finite_cell(inputs, spectrum.distance, column));
        };
        if (!inputs.has("alpha")) row.set("alpha", alpha.real());
        set("eig1_real", spectrum.first.real());
        set("eig1_imag", spectrum.first.imag());
        set("eig2_real", spectrum.second.real());
        set("eig2_imag", spectrum.second.imag());
        set("distance", spectrum.distance);
    });
}

Plan precond_plan(const Request& request, const std::vector<Parameter>& parameters) {
    Plan plan;
    plan.inputs = {{"objective", "tracking"}};
    const bool needs_point = plan_propagator(request, "coarse", plan);
    Points points(request, parameters, needs_point, plan);
    if (!plan.takes("intervals")) plan.inputs.push_back({"intervals"});
    plan.inputs.push_back({"alpha", {}, true});
    plan.results.insert(plan.results.end(), {"eig1_real", "eig1_imag", "eig2_real", "eig2_imag", "distance"});
    plan.main = "distance";
    points.plan_status(request, plan);
    plan.evaluate = [points](const Case& inputs) { return precond_rows(points, inputs); };
    return plan;
}

}  // namespace

Tool precond_tool() {
    const auto parameters = shared_parameters({"objective",
                                               "coarse",
                                               "alpha",
                                               "sigma_hat",
                                               "sigma_hat_imag",
                                               "gamma_hat",
                                               "intervals",
                                               "sigma",
                                               "gamma",
                                               "horizon",
                                               "interval_length",
                                               "matrix",
                                               "system",
                                               "mass",
                                               "eigenvalues",
                                               "problem",
                                               "grid",
                                               "mode",
                                               "phi_coarse",
                                               "psi_coarse",
                                               "weights",
                                               "terminal_weight_hat"});
    return {{"paraopt-precond",
             "Gives the two eigenvalues of the preconditioned coarse Jacobian that can differ from 1. GMRES is fast "
             "when they are near 1. The main result is distance, which says how far the first of them is from 1.",
             {{"They stay put as the intervals grow",
               "paraopt-precond --sigma-hat 0.1 --gamma-hat 0.5 --intervals 10,100,1000"},
              {"The effect of alpha",
               "paraopt-precond --objective terminal --sigma-hat 0.1 --gamma-hat 1 --intervals 10 --alpha "
               "1e-4,-1,0.6+0.8i"}},
             {per_mode_option()},
             "",
             precond_columns()},
            parameters,
            {"eig1_real", "eig1_imag", "eig2_real", "eig2_imag"},
            [parameters](const Request& request) { return precond_plan(request, parameters); }};
}

}  // namespace paraopt::cli
