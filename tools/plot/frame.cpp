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
                                                             {"terminal_weight_hat", "ŵ"},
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
    const auto is_choice = [&](std::string_view text) { return text == "none" && !symbols().contains(column.name); };
    std::string first_word;
    column.values.reserve(column.levels.size());
    for (std::size_t code = 0; code < column.levels.size(); ++code) {
        const std::string_view text = column.levels[code];
        const auto value =
            io::NumberReader::needs_a_look(text) ? parse_decimal(reader.with_point(text)) : parse_decimal(text);
        if (!value && column.is_numeric && (!io::is_missing_value(text) || is_choice(text))) {
            column.is_numeric = false;
            first_word = text;
        }
        column.values.push_back(
            (is_propagator ? parse_decimal(split(text, ":").back()) : value).value_or(std::nan("")));
    }
    if (column.is_numeric) column.levels = Levels();
    if (!column.is_numeric && symbols().contains(column.name) && column.name != "alpha")
        warn(formatted("the column {} holds {}, so its values are drawn as labels", column.name, excerpt(first_word)));
}

}  // namespace

bool Column::counts_steps() const {
    if (is_numeric || !varies()) return false;
    for (std::size_t code = 0; code < values.size(); ++code) {
        if (std::isnan(values[code]) || method_of(levels[code]) != method_of(levels[0])) return false;
    }
    return true;
}

bool Column::has_numbers() const {
    return is_numeric && std::ranges::any_of(values, [](double x) { return !std::isnan(x); });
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
    for (io::RecordBlock rows; (rows = table.next_block(io::usual_block_rows)).size() > 0; row_count += rows.size()) {
        if (row_count + rows.size() >= UINT32_MAX) fail("{}: too many rows to draw", table.source().name());
        for (std::size_t i = 0; i < columns.size(); ++i) {
            for (std::size_t row = 0; row < rows.size(); ++row)
                columns[i].codes.push_back(columns[i].levels.code_of(rows.text(row, i)));
        }
    }
    if (row_count == 0) fail("{}: the table has no rows", table.source().name());
    for (Column& column : columns) {
        column.levels.close();
        with_context([&] { return formatted("{}: column {}", table.source().name(), column.name); },
                     [&] { read_numbers(column, table.numbers()); });
    }
    const auto has_numbers = [&](std::string_view name) { return find(name) != nullptr && find(name)->has_numbers(); };
    if (has_numbers("growth") && has_numbers("power") && has_numbers("rho") && find("rho_power") == nullptr) {
        Column promised = {"rho_power"};
        for (std::uint32_t row = 0; row < row_count; ++row) {
            promised.codes.push_back(row);
            promised.values.push_back(std::pow(find("rho")->number(row), find("power")->number(row)));
        }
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

void Combinations::add(const Column& column) {
    if (!column.varies() || count_ == rows_.size()) return;
    // A sweep has about as many pairs as rows, and then an array serves in place of a hash table.
    const std::size_t pairs = count_ * column.values.size();
    const bool is_dense = pairs <= 4 * rows_.size();
    std::vector<std::uint32_t> dense(is_dense ? pairs : 0);
    std::unordered_map<std::size_t, std::uint32_t> sparse;
    count_ = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
        const std::size_t pair = codes_[i] * column.values.size() + column.codes[rows_[i]];
        std::uint32_t& number = is_dense ? dense[pair] : sparse[pair];  // from 1
        if (number == 0) number = ++count_;
        codes_[i] = number - 1;
    }
}

std::vector<Subset> split_by(const Subset& whole, const std::vector<const Column*>& columns) {
    Combinations combinations(whole.rows);
    for (const Column* column : columns) combinations.add(*column);
    std::vector<Subset> subsets;
    for (std::size_t i = 0; i < whole.rows.size(); ++i) {
        const std::size_t row = whole.rows[i];
        if (combinations.code(i) == subsets.size()) {
            std::vector<std::string> parts;
            for (const Column* column : columns) {
                const bool needs_name =
                    column->name == "precond" || column->name == "fine" || column->name == "subspace";
                if (!column->is_numeric && !column->levels[column->codes[row]].empty())
                    parts.push_back(
                        formatted("{}{}", needs_name ? column->name + " " : "", column->levels[column->codes[row]]));
                if (column->is_numeric && !std::isnan(column->number(row)))
                    parts.push_back(formatted("{} = {:.4g}", column->label(), column->number(row)));
            }
            subsets.push_back({join(parts, ", "), {}});
        }
        subsets[combinations.code(i)].rows.push_back(row);
    }
    return subsets;
}

}  // namespace paraopt::cli
