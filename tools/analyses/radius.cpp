#include "paraopt/analysis/radius.hpp"

#include <atomic>

#include "analyses/analyses.hpp"
#include "analyses/parameters.hpp"
#include "analyses/points.hpp"
#include "cli/memo.hpp"
#include "paraopt/analysis/iteration_matrix.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/io/matrix_market.hpp"

namespace paraopt::cli {
namespace {

/// Where --export-matrix goes. The file appears only once the run is known to have a single matrix.
struct MatrixExport {
    io::OutputFile file;
    std::atomic<int> count = 0;

    explicit MatrixExport(const std::string& path) : file(path, io::compression_for_path(path)) {}

    void add(const Scenario& scenario, const Mode& mode) {
        if (++count > 1) fail("--export-matrix writes one matrix, so it takes one case and not a sweep");
        io::write_matrix_market(file, iteration_matrix(scenario, mode));
    }
};

struct RadiusAnalysis {
    Points points;
    bool dense;
    bool lists_spectrum;
    std::shared_ptr<MatrixExport> matrix_export;

    /// A saved spectrum is checked a row at a time, so recent ones are kept.
    static std::shared_ptr<const std::vector<std::complex<double>>> eigenvalues(const Scenario& scenario,
                                                                                const Mode& mode, const Case& inputs) {
        thread_local Memo<std::vector<std::complex<double>>> recent(1);
        std::string key = formatted("{} {}", mode.sigma_hat.real(), mode.sigma_hat.imag());
        for (const std::string& name : inputs.names) key += name == "eig_index" ? "" : '\n' + io::to_text(inputs[name]);
        return recent.get(key, [&] { return iteration_eigenvalues(scenario, mode); });
    }

    static void add_eigenvalue_rows(const Case& inputs, const std::vector<std::complex<double>>& values, Row row,
                                    Rows& rows) {
        const std::int64_t only = inputs.has("eig_index") ? inputs.whole("eig_index") : 0;
        if (only > std::ssize(values)) fail("eig_index: the matrix has {} eigenvalues, got {}", values.size(), only);
        for (std::int64_t index = 1; index <= std::ssize(values); ++index) {
            if (only > 0 && index != only) continue;
            const auto value = values[static_cast<std::size_t>(index - 1)];
            row.set("eig_index", index);
            row.set("eig_real", value.real());
            row.set("eig_imag", value.imag());
            row.set("eig_abs", std::abs(value));
            rows.push_back(row);
        }
    }

    Rows operator()(const Case& inputs) const {
        const Scenario scenario = scenario_of(inputs);
        const double gamma_hat = points.gamma_hat(inputs);
        const std::int64_t intervals = inputs.whole("intervals");
        const Measure bound = bound_measure(scenario, gamma_hat);
        const bool is_worst = !points.is_single() && !points.lists_modes(inputs);
        Rows listed;
        const auto describe = [&](const Point& point, Row& row) {
            const Mode mode = {point.sigma_hat, gamma_hat, intervals};
            const auto values = dense || lists_spectrum ? eigenvalues(scenario, mode, inputs) : nullptr;
            row.set("rho", finite_cell(dense ? std::abs(values->front()) : spectral_radius(scenario, mode), "rho"));
            // The bound of a whole spectrum is its largest, which another mode may have.
            row.set("rho_star",
                    io::cell_of(is_worst ? worst_case(*points.spectrum(inputs), points.scale(inputs), bound).value
                                         : bound(point.sigma_hat, 0)));
            if (matrix_export) matrix_export->add(scenario, mode);
            if (lists_spectrum) add_eigenvalue_rows(inputs, *values, row, listed);
        };
        Rows rows = points.rows(inputs, radius_measure(scenario, gamma_hat, intervals), describe);
        return lists_spectrum ? listed : rows;
    }
};

Plan radius_plan(const Request& request, const std::vector<Parameter>& parameters) {
    Plan plan;
    plan.grain = 16;
    const bool needs_point = plan_scenario(request, plan);
    RadiusAnalysis analysis = {Points(request, parameters, needs_point, plan),
                               request.arguments.text("method") == "dense",
                               request.is_flag("spectrum") || request.has("eig_index"), nullptr};
    if (!plan.takes("intervals")) plan.inputs.push_back({"intervals"});
    plan.take_if_given(request, {"eig_index"});
    plan.results.insert(plan.results.end(), {"rho", "rho_star"});
    plan.main = analysis.lists_spectrum ? "eig_abs" : "rho";
    if (analysis.lists_spectrum && !plan.takes("eig_index")) plan.results.emplace_back("eig_index");
    if (analysis.lists_spectrum) plan.results.insert(plan.results.end(), {"eig_real", "eig_imag", "eig_abs"});
    if (analysis.dense || request.is_flag("spectrum")) plan.grain = 1;
    if (request.is_flag("export_matrix")) {
        analysis.matrix_export = std::make_shared<MatrixExport>(request.arguments.text("export_matrix"));
        plan.hides_rows = request.leaves_standard_output_to("export_matrix");
        plan.finish = [target = analysis.matrix_export] { target->file.commit(); };
    }
    plan.evaluate = analysis;
    return plan;
}

}  // namespace

Tool radius_tool() {
    auto parameters = shared_parameters({"objective",      "fine",       "coarse",    "sigma_hat",
                                         "sigma_hat_imag", "gamma_hat",  "intervals", "sigma_hat_range",
                                         "sigma",          "gamma",      "horizon",   "interval_length",
                                         "matrix",         "system",     "mass",      "eigenvalues",
                                         "problem",        "grid",       "mode",      "phi_fine",
                                         "psi_fine",       "phi_coarse", "psi_coarse"});
    parameters.push_back({"eig_index", Kind::whole, "only this eigenvalue, counted from 1 as --spectrum does", {}, 4});
    return {{"paraopt-radius",
             "ParaOpt's exact convergence factor rho, beside its bound. It is the spectral radius of the iteration "
             "matrix, and the main result.",
             {{"Weak scaling at a fixed horizon",
               "paraopt-radius --sigma 16 --gamma 1 --horizon 1 --intervals 2,4,8,16,32"},
              {"The worst mode of a problem", "paraopt-radius --problem advection-diffusion --grid 8 --fine ie:10"},
              {"Every eigenvalue", "paraopt-radius --sigma-hat 1 --gamma-hat 0.5 --intervals 5 --spectrum"}},
             {per_mode_option(),
              {"method", "HOW", "auto uses the determinant's structure; dense builds the matrix", {"auto", "dense"}},
              {"spectrum", "", "print a row for each eigenvalue of the iteration matrix"},
              output_option("export_matrix", "write the iteration matrix as Matrix Market")}},
            parameters,
            {"rho", "eig_real", "eig_imag", "eig_abs"},
            [parameters](const Request& request) { return radius_plan(request, parameters); }};
}

}  // namespace paraopt::cli
