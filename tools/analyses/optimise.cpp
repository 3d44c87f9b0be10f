#include "analyses/optimise.hpp"

#include <utility>

#include "analyses/coupled_source.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/parallel.hpp"

namespace paraopt::cli {

Optimiser::Optimiser(const Request& request, Plan& plan) : threads_(request.threads) {
    if (request.is_flag("candidates")) fail("give --optimise or --candidates, not both");
    plan.inputs.push_back({"optimise"});
    // Another machine's rounding may lead the search to another tableau, which is as good.
    plan.unchecked.insert(plan.unchecked.end(),
                          {"coarse", "tableau", "condition", "sigma", "sigma_imag", "sigma_hat", "sigma_hat_imag"});
    if (!request.is_flag("save_tableau")) return;
    saved_ = std::make_shared<Saved>(request.arguments.text("save_tableau"));
    plan.hides_rows = request.leaves_standard_output_to("save_tableau");
    plan.outlives_pipe = true;
    plan.finish = [saved = saved_] {
        if (!saved->is_written) fail("--save-tableau: there is no case to search for");
        saved->file.commit();
    };
}

void Optimiser::take_turn() const {
    if (saved_ && std::exchange(saved_->is_written, true))
        fail("--save-tableau writes one tableau, so it takes one case and not a sweep");
}

std::pair<Propagator, Row> Optimiser::run(const Points& points, const Case& inputs, const DesignGoal& goal) const {
    constexpr double same_optimum = 0.01;
    take_turn();
    const ThreadLimit limit(threads_);
    const OptimisedTableau found =
        with_context([] { return "--optimise"; },
                     [&] { return optimise_tableau(goal, static_cast<std::size_t>(inputs.whole("optimise"))); });
    const double rho = found.worst.value.value();
    Row row = points.row_at(inputs, found.worst);
    row.set("rho_star", rho);
    row.allow("rho_star", same_optimum * rho);
    row.set("judged_by", "bound");
    return finish(inputs, found, row);
}

#ifdef PARAOPT_WITH_SOLVER

std::pair<Propagator, Row> Optimiser::run_coupled(const Points& points, const Case& inputs) const {
    constexpr double same_optimum = 0.1;  // this search is shorter, and ends further from its optimum
    take_turn();
    const CoupledRequest request = {points, inputs, threads_};
    const auto stages = static_cast<std::size_t>(inputs.whole("optimise"));
    const auto [tableau, found] =
        with_context([] { return "--optimise"; }, [&] { return long_horizon_of(request)->optimise_tableau(stages); });
    if (!found.rate.rho) fail("--optimise: no tableau was found whose long-horizon factor settles");
    Row row = rate_row(request, tableau.coarse, found.rate, "rho_star");
    row.allow("rho_star", same_optimum * *found.rate.rho);
    row.set("judged_by", "long-horizon");
    return finish(inputs, tableau, row);
}

#else

std::pair<Propagator, Row> Optimiser::run_coupled(const Points& /*points*/, const Case& /*inputs*/) const {
    fail_without_solver();
}

#endif

std::pair<Propagator, Row> Optimiser::finish(const Case& inputs, const OptimisedTableau& found, Row row) const {
    constexpr double worst_condition = 1e6;
    if (saved_) saved_->file.write(found.json + "\n");
    inputs.warn(
        "an optimised tableau is tuned to these sigma-hat, gamma-hat, objective and fine propagator; elsewhere it may "
        "be poor");
    if (found.condition > worst_condition)
        inputs.warn(formatted("the tableau's stage equations reach a condition number of {:.1e}", found.condition));

    if (inputs.has("target_rho")) {
        row.answer_is_no = found.worst.value.value() > inputs.real("target_rho");
        row.set("meets_target", !row.answer_is_no);
    }
    row.set("condition", found.condition);
    row.set("tableau", found.json);
    Propagator coarse = found.coarse;
    coarse.method = saved_ && saved_->path != "-" ? "rk=" + saved_->path : "optimised";
    return {coarse, row};
}

}  // namespace paraopt::cli
