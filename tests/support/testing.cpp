#include "support/testing.hpp"

#include <fstream>
#include <sstream>

#include "paraopt/detail/decimal.hpp"
#include "paraopt/error.hpp"
#include "paraopt/io/table_reader.hpp"
#include "paraopt/propagator/catalogue.hpp"

namespace paraopt::testing {

std::string source_path(const std::string& relative) { return PARAOPT_SOURCE_DIR "/" + relative; }

std::string read_file(const std::string& path) {
    std::ostringstream text;
    text << std::ifstream(path, std::ios::binary).rdbuf();
    return text.str();
}

double TextRow::number(const std::string& column) const { return parse_decimal(at(column)).value_or(std::nan("")); }

std::int64_t TextRow::whole(const std::string& column) const { return parse_whole(at(column)).value(); }

Objective TextRow::objective() const {
    if (at("objective") == "combined") return Objective::combined;
    return at("objective") == "tracking" ? Objective::tracking : Objective::terminal;
}

Scenario TextRow::scenario() const {
    return {objective(), parse_propagator(at("fine")), parse_propagator(at("coarse")),
            objective() == Objective::combined ? number("terminal_weight_hat") : 1};
}

std::string TextRow::describe() const {
    std::string text;
    for (const auto& [column, value] : *this) text.append(column).append("=").append(value).append(" ");
    return text;
}

TextTable parse_table(const std::string& text, const std::vector<std::string>& known) {
    io::TableReader reader(io::TextSource("table", text), known);
    TextTable table;
    while (const auto record = reader.next()) {
        TextRow& row = table.emplace_back();
        for (std::size_t i = 0; i < record->fields.size(); ++i) row[reader.columns()[i]] = record->fields[i].text;
    }
    return table;
}

TextTable reference_table(const std::string& name) {
    TextTable table = parse_table(read_file(source_path("data/reference/" + name)));
    REQUIRE(!table.empty());
    return table;
}

double relative_error(double value, double expected) {
    if (std::abs(value) < 1e-300 && std::abs(expected) < 1e-300) return 0;
    return std::abs(value - expected) / std::abs(expected);
}

std::string error_of(const std::function<void()>& work) {
    try {
        work();
    } catch (const Error& error) {
        return error.what();
    }
    return "no error";
}

bool mentions(const std::string& text, const std::string& part) { return text.find(part) != std::string::npos; }

int samples(int usual) {
    const char* factor = std::getenv("PARAOPT_CAMPAIGN");
    return usual * (factor == nullptr ? 1 : std::stoi(factor));
}

Propagator Random::method(std::int64_t steps) {
    const auto& entry = catalogue()[1 + engine_() % (catalogue().size() - 1)];
    return {entry.name, entry.scheme, steps};
}

}  // namespace paraopt::testing
