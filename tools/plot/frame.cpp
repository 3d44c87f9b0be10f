#include "plot/frame.hpp"

#include <cmath>
#include <map>
#include <numeric>
#include <unordered_map>

#include "cli/console.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/io/table_reader.hpp"

namespace paraopt::cli {
namespace {

const std::map<std::string, std::string>& symbols() {
    static const std::map<std::string, std::string> names = {{"sigma_hat", "σ̂"},
                                                             {"gamma_hat", "γ̂"},
                                                             {"sigma_hat_imag", "Im σ̂"},
                                                             {"sigma", "σ"},
                                                             {"gamma", "γ"},
                                                             {"rho", "ρ"},
                                                             {"rho_star", "ρ*"},
                                                             {"x_star", "x*"},
                                                             {"power", "iterations k"},
                                                             {"growth", "‖Rᵏ‖"},
                                                             {"rho_power", "ρᵏ"},
                                                             {"phi", "φ"},
                                                             {"psi", "ψ"},
                                                             {"alpha", "α"},
                                                             {"lambda", "λ"},
                                                             {"intervals", "L"},
                                                             {"horizon", "T"},
                                                             {"interval_length", "ΔT"},
                                                             {"iteration", "outer iteration"},
                                                             {"residual", "residual"},
                                                             {"gmres_iterations", "GMRES iterations"},
                                                             {"eig_real", "Re"},
                                                             {"eig_imag", "Im"},
                                                             {"eig1_real", "Re"},
                                                             {"eig1_imag", "Im"}};
    return names;
}

std::string_view method_of(std::string_view propagator) { return propagator.substr(0, propagator.rfind(':')); }

void read_numbers(Column& column, io::NumberReader& reader) {
    const bool is_propagator = column.name == "fine" || column.name == "coarse" || column.name == "propagator";
    const auto is_choice = [&](const std::string& text) { return text == "none" && !symbols().contains(column.name); };
    std::vector<double> values;
    for (const std::string& text : column.levels) {
        const auto value = parse_decimal(reader.with_point(text));
        column.is_numeric = column.is_numeric && (value || (io::is_missing_value(text) && !is_choice(text)));
        values.push_back((is_propagator ? parse_decimal(split(text, ":").back()) : value).value_or(std::nan("")));
    }
    const auto is_word = [&](const std::string& text) {
        return !parse_decimal(reader.with_point(text)) && !io::is_missing_value(text);
    };
    if (!column.is_numeric && symbols().contains(column.name) && column.name != "alpha")
        warn(formatted("the column {} holds {}, so its values are drawn as labels", column.name,
                       excerpt(*std::ranges::find_if(column.levels, is_word))));
    for (const std::size_t code : column.codes) column.numbers.push_back(values[code]);
}

}  // namespace

bool Column::counts_steps() const {
    return !is_numeric && varies() && std::ranges::none_of(numbers, [](double x) { return std::isnan(x); }) &&
           std::ranges::all_of(levels,
                               [&](const std::string& level) { return method_of(level) == method_of(levels[0]); });
}

bool Column::has_numbers() const {
    return is_numeric && std::ranges::any_of(numbers, [](double x) { return !std::isnan(x); });
}

std::string Column::label() const {
    if (counts_steps()) return formatted("{} steps ({})", name, method_of(levels[0]));
    return symbols().contains(name) ? symbols().at(name) : name;
}

Frame::Frame(io::TextSource source) {
    std::vector<std::string> known = {"objective", "fine", "coarse", "propagator", "problem", "t"};
    for (const auto& [name, symbol] : symbols()) known.push_back(name);
    io::TableReader table(std::move(source), known);
    for (const std::string& name : table.columns()) columns.push_back({name});
    std::vector<std::unordered_map<std::string, std::size_t>> codes(columns.size());
    for (; const auto record = table.next(); ++row_count) {
        for (std::size_t i = 0; i < columns.size(); ++i) {
            const auto [entry, is_new] = codes[i].try_emplace(record->fields[i].text, codes[i].size());
            if (is_new) columns[i].levels.push_back(entry->first);
            columns[i].codes.push_back(entry->second);
        }
    }
    if (row_count == 0) fail("{}: the table has no rows", table.source().name());
    for (Column& column : columns) {
        with_context([&] { return formatted("{}: column {}", table.source().name(), column.name); },
                     [&] { read_numbers(column, table.numbers()); });
    }
    const auto has_numbers = [&](std::string_view name) { return find(name) != nullptr && find(name)->has_numbers(); };
    if (has_numbers("growth") && has_numbers("power") && has_numbers("rho") && find("rho_power") == nullptr) {
        Column promised = *find("growth");
        promised.name = "rho_power";
        for (std::size_t row = 0; row < row_count; ++row)
            promised.numbers[row] = std::pow(find("rho")->numbers[row], find("power")->numbers[row]);
        columns.push_back(std::move(promised));
    }
}

const Column* Frame::find(std::string_view name) const {
    const auto found = std::ranges::find(columns, name, &Column::name);
    return found == columns.end() ? nullptr : &*found;
}

Subset Frame::all() const {
    Subset whole = {"", std::vector<std::size_t>(row_count)};
    std::iota(whole.rows.begin(), whole.rows.end(), 0);
    return whole;
}

std::vector<Subset> split_by(const Subset& whole, const std::vector<const Column*>& columns) {
    std::vector<Subset> subsets;
    std::map<std::vector<std::size_t>, std::size_t> places;
    for (const std::size_t row : whole.rows) {
        std::vector<std::size_t> key;
        for (const Column* column : columns) key.push_back(column->codes[row]);
        const auto [entry, is_new] = places.try_emplace(key, subsets.size());
        if (is_new) {
            std::vector<std::string> parts;
            for (const Column* column : columns) {
                const std::string& level = column->levels[column->codes[row]];
                const bool needs_name =
                    column->name == "precond" || column->name == "fine" || column->name == "subspace";
                if (level.empty()) continue;
                parts.push_back(column->is_numeric ? formatted("{} = {:.4g}", column->label(), column->numbers[row])
                                : needs_name       ? column->name + " " + level
                                                   : level);
            }
            subsets.push_back({join(parts, ", "), {}});
        }
        subsets[entry->second].rows.push_back(row);
    }
    return subsets;
}

}  // namespace paraopt::cli
