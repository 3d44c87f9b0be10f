#include "paraopt/search/optimised_tableau.hpp"

#include <random>

#include "analysis/bounds/ladder_bound.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/parallel.hpp"
#include "search/minimax.hpp"
#include "search/sampled_bound.hpp"
#include "search/tableau_family.hpp"
#include "search/tuned_tableau.hpp"

namespace paraopt {
namespace {

constexpr double largest_parameter = 8;

/// Many short searches on a few samples find the valley. The best of them go on, and the point that the accurate
/// bound then finds worst joins the samples, until the two agree: an exchange method, as Remez's is.
class TableauSearch {
  public:
    TableauSearch(const DesignGoal& goal, std::size_t stages)
        : goal_(goal),
          family_{stages, must_be_consistent(goal), scale_for(goal), goal.objective == Objective::combined} {}

    [[nodiscard]] OptimisedTableau run() const {
        constexpr std::ptrdiff_t finalists = 4;
        const SampledBound samples(goal_);
        const std::vector<Minimax> found = explore(samples);
        std::vector<OptimisedTableau> refined(finalists);
        parallel_for(finalists, [&](std::ptrdiff_t i) { refined[i] = refine(samples, found[i].parameters); });
        OptimisedTableau best = *std::ranges::min_element(refined, {}, worst_of);
        if (!best.worst.value) {
            const std::complex<double> at = best.worst.sigma_hat;
            fail("no tableau was found with a bound at sigma_hat = {}{}", at.real(),
                 at.imag() == 0 ? "" : formatted("{:+}i", at.imag()));
        }
        best.condition = worst_condition(std::get<Tableau>(best.coarse.scheme));
        return best;
    }

  private:
    friend TableauTuner;

    /// For terminal cost, only a consistent method has a bound at σ̂ = 0.
    static bool must_be_consistent(const DesignGoal& goal) {
        const Spectrum& spectrum = goal.spectrum;
        return goal.objective == Objective::terminal &&
               (spectrum.is_interval() ? spectrum.lowest <= 0 : std::ranges::count(spectrum.eigenvalues, 0.0) > 0);
    }

    /// For a running cost with a large γ̂, the exact coefficients depend on σ̂/γ̂ alone, so the best tableau shrinks as
    /// 1/γ̂.
    static double scale_for(const DesignGoal& goal) {
        constexpr double large_gamma_hat = 5;
        return has_running_cost(goal.objective) ? std::min(1.0, large_gamma_hat / goal.gamma_hat) : 1;
    }

    static double worst_of(const OptimisedTableau& found) { return found.worst.value.value_or(HUGE_VAL); }

    /// The ends of the short searches, best first.
    [[nodiscard]] std::vector<Minimax> explore(const SampledBound& samples) const {
        constexpr int steps = 360;
        const auto first = starts(samples);
        std::vector<Minimax> found(first.size());
        parallel_for(std::ssize(first), [&](std::ptrdiff_t i) { found[i] = minimise(samples, first[i], steps); });
        std::ranges::stable_sort(found, {}, &Minimax::value);
        return found;
    }

    /// Around Lobatto IIIC's pattern, and around the best method of one stage fewer, at several sizes. The random
    /// numbers are the same with any standard library.
    [[nodiscard]] std::vector<std::vector<double>> starts(const SampledBound& samples) const {
        constexpr std::size_t starts_for_each_stage = 8;
        const std::size_t s = family_.stages;
        std::mt19937_64 engine(s);
        const auto noise = [&] { return static_cast<double>(engine() >> 11U) * 0x1p-52 - 1; };  // from −1 to 1
        std::vector<std::vector<double>> all(starts_for_each_stage * s, std::vector<double>(family_.parameter_count()));
        for (std::size_t k = 0; k < all.size(); ++k) {
            const double size = std::pow(0.5, static_cast<double>(k % 4)) / static_cast<double>(s);
            for (std::size_t n = 0; n < s * s; ++n) {
                const std::size_t i = n / s;
                const std::size_t j = n % s;
                all[k][n] = i < j ? size * (noise() - 1) : std::sqrt(size) * ((i == j ? 1 : 0) + noise() / 2);
            }
        }
        if (s == 1) return all;
        const TableauSearch narrower(goal_, s - 1);
        const std::vector<double> best = narrower.explore(samples).front().parameters;
        for (std::size_t k = 0; k < starts_for_each_stage * s; ++k) {
            const double size = std::pow(0.25, static_cast<double>(k % 4));
            constexpr double shake = 0.3;
            all.push_back(narrower.family_.widened(best, size));
            for (std::size_t n = 0; n < s * s && k > 0; ++n) all.back()[n] += shake * std::sqrt(size) * noise();
        }
        return all;
    }

    [[nodiscard]] Minimax minimise(const SampledBound& samples, const std::vector<double>& start, int steps) const {
        return minimise_largest([&](const std::vector<double>& x) { return samples.pieces(family_.tableau(x)); }, start,
                                largest_parameter, steps);
    }

    [[nodiscard]] OptimisedTableau rounded(const std::vector<double>& parameters) const {
        const std::string json = family_.json(parameters);
        return {json, runge_kutta(parse_tableau(json))};
    }

    [[nodiscard]] OptimisedTableau refine(SampledBound samples, std::vector<double> parameters) const {
        constexpr int most_exchanges = 30;
        constexpr int steps = 240;
        constexpr double agreement = 1e-4;
        OptimisedTableau best;
        for (int exchange = 0; exchange < most_exchanges; ++exchange) {
            const Minimax found = minimise(samples, parameters, steps);
            parameters = found.parameters;
            OptimisedTableau judged = rounded(parameters);
            judged.worst = worst_case(goal_.spectrum, goal_.interval_length,
                                      bound_measure(goal_.with(judged.coarse), goal_.gamma_hat));
            if (exchange == 0 || worst_of(judged) < worst_of(best)) best = judged;
            if (worst_of(judged) <= (1 + agreement) * found.value) break;
            samples.add_sample(judged.worst.sigma_hat);
        }
        return best;
    }

    [[nodiscard]] double worst_condition(const Tableau& tableau) const {
        // For terminal cost the state and the adjoint are solved one after the other.
        const double g = has_running_cost(goal_.objective) ? goal_.gamma_hat : 0;
        const Measure condition = [&](std::complex<double> z, double /*floor*/) {
            return stage_condition(tableau, z, g);
        };
        return worst_case(goal_.spectrum, goal_.interval_length, condition).value.value();
    }

    const DesignGoal& goal_;
    TableauFamily family_;
};

void check_stages(std::size_t stages) {
    if (stages < 1 || stages > max_optimised_stages)
        fail("expected 1 to {} stages, got {}", max_optimised_stages, stages);
}

}  // namespace

TableauTuner::TableauTuner(DesignGoal likeness, std::size_t stages) : likeness_(std::move(likeness)), stages_(stages) {
    check_stages(stages);
    for (Minimax& found : TableauSearch(likeness_, stages).explore(SampledBound(likeness_)))
        starts_.push_back(std::move(found.parameters));
}

OptimisedTableau TableauTuner::tune(const TableauPieces& pieces) {
    constexpr std::size_t finalists = 2;
    constexpr int steps = 40;
    const TableauSearch search(likeness_, stages_);
    const Pieces of_parameters = [&](const std::vector<double>& x) { return pieces(search.family_.tableau(x)); };
    std::vector<Minimax> found(starts_.size());
    const auto improve = [&](int most_steps) {
        parallel_for(std::ssize(found), [&](std::ptrdiff_t i) {
            found[i] = minimise_largest(of_parameters, starts_[i], largest_parameter, most_steps);
        });
        std::ranges::stable_sort(found, {}, &Minimax::value);
        found.resize(std::min(found.size(), finalists));
        starts_.clear();
        for (const Minimax& one : found) starts_.push_back(one.parameters);
    };
    improve(0);
    improve(steps);
    OptimisedTableau best = search.rounded(starts_.front());
    best.worst = {0, found.front().value};
    best.condition = search.worst_condition(std::get<Tableau>(best.coarse.scheme));
    return best;
}

OptimisedTableau optimise_tableau(const DesignGoal& goal, std::size_t stages) {
    check_stages(stages);
    const auto lacks_bound = [&](std::complex<double> sigma) { return !may_have_bound(goal.with(exact()), sigma); };
    if (lacks_bound(0) || std::ranges::any_of(goal.spectrum.eigenvalues, lacks_bound))
        fail("the fine propagator {} has no bound to minimise, for this objective and these modes", goal.fine.name());
    return TableauSearch(goal, stages).run();
}

}  // namespace paraopt
