#include "paraopt/coupled/coarse_choice.hpp"

#include "coupled/choice/mode_sample.hpp"
#include "coupled/choice/run_model.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/propagator/catalogue.hpp"
#include "paraopt/search/optimised_tableau.hpp"
#include "solver/algebra/gather.hpp"
#include "solver/outer/run.hpp"
#include "solver/propagation/step_tableau.hpp"
#include "solver/set_up_checks.hpp"

namespace paraopt {
namespace {

struct Forecast {
    Propagator coarse;
    RunModel::Prediction run;

    [[nodiscard]] double seconds() const { return run.seconds; }
};

/// The default comes first. The others damp stiff modes, but for `gauss2`, which keeps oscillations.
std::vector<Propagator> candidates_for(const OptimalitySystem& system, const SolverSettings& settings) {
    constexpr std::int64_t most_steps = 32;
    const auto* fine = std::get_if<Propagator>(&settings.fine);
    std::vector<Propagator> found = {implicit_euler()};
    // One linearisation says too little about a non-linear field, whose coarse steps are dear.
    if (system.model && system.size > few_components) return found;
    for (const char* name : {"ie", "ie-fdto", "lobatto3c2", "radau2", "radau3", "gauss2"}) {
        for (std::int64_t steps = 1; steps <= most_steps; steps *= 2) {
            Propagator method = parse_propagator(name).with_steps(steps);
            const bool is_cheaper = fine == nullptr || *fine == exact() || stage_count(method) < stage_count(*fine);
            if (is_cheaper && method != found.front()) found.push_back(std::move(method));
        }
    }
    if (system.model) return found;
    if (fine != nullptr && *fine != found.front()) found.push_back(*fine);
    if (system.size <= max_exact_size && system.factorises() && (fine == nullptr || *fine != exact()))
        found.push_back(exact());
    return found;
}

class Chooser {
  public:
    Chooser(SolverParts& parts, double workers)
        : parts_(parts), modes_(parts.system), model_(parts.system, parts.settings, workers) {
        for (const Propagator& candidate : candidates_for(parts.system, parts.settings)) consider(candidate);
        consider_tuned_tableau();
    }

    /// The fastest first.
    [[nodiscard]] const std::vector<Forecast>& forecasts() const { return forecasts_; }

    [[nodiscard]] std::string reason() const {
        constexpr std::size_t most_shown = 3;
        std::vector<std::string> shown = {formatted("it should take {:.0f} iterations", forecasts_[0].run.iterations)};
        for (std::size_t i = 1; i < forecasts_.size(); ++i) {
            const auto& [coarse, run] = forecasts_[i];
            if (i >= most_shown && coarse != implicit_euler()) continue;
            shown.push_back(formatted("{} would take {:.0f}, and {:.2g} times as long", coarse.name(), run.iterations,
                                      run.seconds / forecasts_[0].seconds()));
        }
        return formatted("by {}, {}", modes_.source(), join(shown, "; "));
    }

  private:
    [[nodiscard]] bool is_beaten(double seconds) const { return seconds > forecasts_.front().seconds(); }

    void consider(const Propagator& coarse) {
        // The prediction is rough, so the default stays unless another is clearly faster.
        constexpr double clear_gain = 0.9;
        if (!forecasts_.empty() && is_beaten(model_.least_seconds(coarse))) return;
        SolverSettings settings = parts_.settings;
        settings.coarse = coarse;
        settings.guess = {};  // its plan is the same for all
        try {
            SolvePlan plan = make_plan(parts_.system, settings);
            if (parts_.plan.projection.value) plan.projection.value.emplace();
            // One that is too slow even with no error of its own needs no closer look.
            if (!forecasts_.empty() && is_beaten(model_.predict(plan, coarse, {0.0}).seconds)) return;
            const bool is_fine = std::holds_alternative<Propagator>(settings.fine) && coarse == model_.fine();
            Forecast found = {
                coarse, model_.predict(plan, coarse, is_fine ? std::vector{0.0} : modes_.rates(model_.fine(), coarse))};
            found.run.seconds = parts_.everyone.gather(found.run.seconds).front();  // machines may round otherwise
            const auto handicapped = [](const Forecast& one) {
                return one.seconds() * (one.coarse == implicit_euler() ? clear_gain : 1);
            };
            forecasts_.insert(std::ranges::upper_bound(forecasts_, handicapped(found), {}, handicapped), found);
        } catch (const Error&) {
            // It does not fit in memory, or does not go with the other settings.
        }
    }

    /// The search takes some tenths of a second, and needs the bound to hold. A projection leaves it nothing to gain.
    void consider_tuned_tableau() {
        constexpr double least_seconds = 2;
        constexpr std::size_t stages = 2;
        const OptimalitySystem& system = parts_.system;
        if (!modes_.interval() || system.model || system.bounds || parts_.plan.projection.value ||
            forecasts_.front().seconds() < least_seconds)
            return;
        const DesignGoal goal = {.objective = system.problem.objective,
                                 .fine = model_.fine(),
                                 .spectrum = Spectrum::interval(modes_.interval()->first, modes_.interval()->second),
                                 .gamma_hat = system.gamma_hat,
                                 .terminal_weight_hat = system.closure_weight};
        try {
            const Propagator tuned = optimise_tableau(goal, stages).coarse;
            // Every rank takes the first one's, with the digits of its name.
            consider(parse_propagator(first_text(written_out(std::get<Tableau>(tuned.scheme)), parts_.everyone)));
        } catch (const Error&) {
            // No tableau has a bound, or the library has no search.
        }
    }

    SolverParts& parts_;
    ModeSample modes_;
    RunModel model_;
    std::vector<Forecast> forecasts_;
};

}  // namespace

CoarseChoice choose_coarse(const Problem& problem, const SolverSettings& settings) {
    SolverSettings usual = settings;
    usual.coarse = implicit_euler();
    usual.process.on_plan = {};
    check_set_up(problem, usual);
    const ThreadLimit threads(threads_for(problem, usual));
    SolverParts parts(problem, usual);
    auto workers = static_cast<double>(available_threads());
    parts.communicator.sum({&workers, 1});
    const Chooser chooser(parts, workers);
    return {chooser.forecasts().front().coarse, chooser.reason()};
}

}  // namespace paraopt
