#include "paraopt/propagator/tableau.hpp"

#include <nlohmann/json.hpp>

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt {
namespace {

Surd tableau_entry(const nlohmann::json& entry) {
    if (entry.is_number()) return {entry.get<double>()};
    if (!entry.is_string()) fail("expected a number in the tableau, got a JSON {}", entry.type_name());
    const auto text = entry.get<std::string>();
    const auto parts = split(text, "/");
    const auto whole = parse_decimal(parts.front());
    const auto divisor = parts.size() == 1 ? 1.0 : parse_decimal(parts.back()).value_or(0);
    if (!whole || divisor == 0 || parts.size() > 2) fail("expected a number or a fraction, got {}", excerpt(text));
    return {*whole, divisor};
}

std::vector<Surd> tableau_row(const nlohmann::json& row) {
    if (!row.is_array()) return {tableau_entry(row)};  // MATLAB's jsonencode writes a 1×1 matrix as a number
    std::vector<Surd> entries;
    for (const auto& entry : row) entries.push_back(tableau_entry(entry));
    return entries;
}

nlohmann::json tableau_document(std::string_view json) {
    constexpr std::string_view expected = R"(expected a JSON object {"A": [[...]], "b": [...]})";
    nlohmann::json document;
    try {
        constexpr bool throws = true;
        constexpr bool skips_comments = true;
        document = nlohmann::json::parse(json, nullptr, throws, skips_comments);
    } catch (const nlohmann::json::exception& error) {
        const std::string_view cause = error.what();
        fail("{}: {}", expected, cause.substr(cause.find("] ") + 2));  // after the library's own code
    }
    if (!document.is_object()) fail("{}", expected);
    return document;
}

/// Tableaux are often typed with six or seven digits.
constexpr double typing_error = 1e-5;

double sum_of(const std::vector<Surd>& entries) {
    double sum = 0;
    for (const Surd& entry : entries) sum += entry.value();
    return sum;
}

}  // namespace

void validate(const Tableau& tableau) {
    const std::size_t stages = tableau.stages();
    if (stages == 0 || stages > max_stages) fail("a tableau has 1 to {} stages, got {}", max_stages, stages);
    const auto fits = [&](const auto& row) { return row.size() == stages; };
    if (!fits(tableau.a) || !std::all_of(tableau.a.begin(), tableau.a.end(), fits)) {
        fail("b has {0} weights, so A must be {0}x{0}", stages);
    }
    for (std::size_t i = 0; i < stages; ++i) {
        if (tableau.b[i].value() == 0) fail("weight b{} is zero, and the discrete adjoint divides by it", i + 1);
    }
}

Tableau parse_tableau(std::string_view json) {
    const nlohmann::json document = tableau_document(json);
    Tableau tableau;
    for (const auto& [key, value] : document.items()) {
        if (lower_case(key) == "b") tableau.b = tableau_row(value);
        if (lower_case(key) != "a") continue;
        for (const auto& row : value) tableau.a.push_back(tableau_row(row));
    }
    if (tableau.a.empty() || tableau.b.empty()) fail(R"(a tableau needs both "A" and "b")");
    validate(tableau);
    return tableau;
}

std::optional<std::string> contradiction_in_nodes(std::string_view json) {
    const nlohmann::json document = tableau_document(json);
    const auto given = document.find(document.contains("c") ? "c" : "C");
    if (given == document.end()) return std::nullopt;
    const Tableau tableau = parse_tableau(json);
    std::vector<Surd> nodes;
    try {
        nodes = tableau_row(*given);
    } catch (const Error& error) {
        return formatted("c cannot be compared with the row sums of A: {}", error.what());
    }
    if (nodes.size() != tableau.stages())
        return formatted("c has {} entries, but A has {} rows", nodes.size(), tableau.stages());
    for (std::size_t i = 0; i < nodes.size(); ++i) {
        if (const double sum = sum_of(tableau.a[i]); std::abs(sum - nodes[i].value()) > typing_error)
            return formatted("c{0} is {1:.7g}, but row {0} of A adds up to {2:.7g}", i + 1, nodes[i].value(), sum);
    }
    return std::nullopt;
}

std::optional<double> inconsistent_weight_sum(const Tableau& tableau) {
    const double sum = sum_of(tableau.b);
    return std::abs(sum - 1) > typing_error ? std::optional(sum) : std::nullopt;
}

}  // namespace paraopt
