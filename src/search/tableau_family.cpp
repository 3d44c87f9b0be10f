#include "search/tableau_family.hpp"

#include <numeric>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "propagator/formulas.hpp"

namespace paraopt {
namespace {

constexpr double least_damping = 1e-3;  // ε

}  // namespace

Tableau TableauFamily::tableau(const std::vector<double>& parameters) const {
    const auto at = [&](std::size_t i, std::size_t j) { return parameters[i * stages + j]; };
    const Surd weight = {is_consistent ? 1 : scale * std::exp(parameters.back()), static_cast<double>(stages)};
    Tableau made = {std::vector(stages, std::vector<Surd>(stages)), std::vector(stages, weight)};
    for (std::size_t i = 0; i < stages; ++i) {
        for (std::size_t j = 0; j < stages; ++j) {
            double& entry = made.a[i][j].whole;
            entry = i == j ? least_damping : i < j ? at(i, j) : -at(j, i);
            for (std::size_t k = 0; k <= std::min(i, j); ++k) entry += at(i, k) * at(j, k);
            entry *= scale;
        }
    }
    for (std::size_t i = 0; i < stages && is_mirrored; ++i) {
        for (std::size_t j = 0; i + j + 1 < stages; ++j) {
            double& mirror = made.a[stages - 1 - j][stages - 1 - i].whole;
            mirror = made.a[i][j].whole = (made.a[i][j].whole + mirror) / 2;
        }
    }
    return made;
}

std::vector<double> TableauFamily::widened(const std::vector<double>& parameters, double size) const {
    const Tableau narrow = TableauFamily{stages, is_consistent, 1, is_mirrored}.tableau(parameters);
    const std::size_t s = stages + 1;
    // The reflection H = I − 2·v·vᵀ takes the unit vector along (1, …, 1, 0) to that along (1, …, 1), and A to H·A·H.
    std::vector<double> v(s, 1 / std::sqrt(static_cast<double>(stages)) - 1 / std::sqrt(static_cast<double>(s)));
    v.back() = -1 / std::sqrt(static_cast<double>(s));
    const double square = std::inner_product(v.begin(), v.end(), v.begin(), 0.0);
    const auto h = [&](std::size_t i, std::size_t j) { return (i == j ? 1 : 0) - 2 * v[i] * v[j] / square; };
    const auto a = [&](std::size_t i, std::size_t j) {
        double sum = h(i, stages) * size * h(stages, j);
        for (std::size_t n = 0; n < stages * stages; ++n)
            sum += h(i, n / stages) * narrow.a[n / stages][n % stages].value() * h(n % stages, j);
        return sum;
    };
    // W, and L by Cholesky's method.
    constexpr double least_pivot = 1e-12;
    std::vector<double> wide(s * s + 1, parameters.back());
    for (std::size_t i = 0; i < s; ++i) {
        for (std::size_t j = 0; j <= i; ++j) {
            double rest = (a(i, j) + a(j, i)) / 2;
            for (std::size_t k = 0; k < j; ++k) rest -= wide[i * s + k] * wide[j * s + k];
            wide[j * s + i] = (a(j, i) - a(i, j)) / 2;
            wide[i * s + j] = i == j ? std::sqrt(std::max(rest - least_damping, least_pivot)) : rest / wide[j * s + j];
        }
    }
    return wide;
}

std::string TableauFamily::json(const std::vector<double>& parameters) const {
    const auto list = [](const std::vector<Surd>& entries) {
        std::vector<std::string> texts;
        for (const Surd& x : entries) texts.push_back(formatted("{:.10g}", x.value()));
        return formatted("[{}]", join(texts, ", "));
    };
    const Tableau made = tableau(parameters);
    std::vector<std::string> rows;
    for (const auto& row : made.a) rows.push_back(list(row));
    const std::string fractions = formatted("[{}]", join(std::vector(stages, formatted("\"1/{}\"", stages)), ", "));
    return formatted(R"({{"A": [{}], "b": {}}})", join(rows, ", "), is_consistent ? fractions : list(made.b));
}

double stage_condition(const Tableau& tableau, std::complex<double> z, double g) {
    const std::size_t s = tableau.stages();
    std::vector rows(2 * s, std::vector<std::complex<double>>(4 * s));  // S beside I
    for (std::size_t i = 0; i < s; ++i) {
        for (std::size_t j = 0; j < s; ++j) {
            const double a = tableau.a[i][j].value();
            rows[i][j] = (i == j ? 1.0 : 0.0) + z * a;
            rows[i][s + j] = g * a;
            rows[s + j][i] = -g * a;
            rows[s + j][s + i] = conj(rows[i][j]);
        }
        rows[i][2 * s + i] = rows[s + i][3 * s + i] = 1;
    }
    const auto norm_from = [&](std::size_t first) {
        double sum = 0;
        for (const auto& row : rows) {
            for (std::size_t j = first; j < first + 2 * s; ++j) sum += norm(row[j]);
        }
        return std::sqrt(sum);
    };
    const double size = norm_from(0);
    eliminate(rows);
    return size * norm_from(2 * s) / static_cast<double>(2 * s);
}

}  // namespace paraopt
