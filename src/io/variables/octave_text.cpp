#include "io/variables/octave_text.hpp"

#include <deque>
#include <map>

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/io/limits.hpp"

namespace paraopt::io {
namespace {

/// The key and the value of `# key: value`. Both are empty for any other line.
std::pair<std::string, std::string> header_entry(const Line& line) {
    const std::string_view text = trim(line.text);
    const std::size_t colon = text.find(':');
    if (text.find_first_of("#%") != 0 || colon == std::string_view::npos) return {};
    return {std::string(trim(text.substr(1, colon - 1))), std::string(trim(text.substr(colon + 1)))};
}

struct OctaveVariable {
    std::map<std::string, std::string> header;
    std::vector<Line> lines = {};

    [[nodiscard]] std::string entry(const std::string& key) const { return header.contains(key) ? header.at(key) : ""; }
    [[nodiscard]] std::string type() const { return replace_all(entry("type"), "global ", ""); }
    [[nodiscard]] std::int64_t count(const std::string& key) const {
        return std::clamp<std::int64_t>(parse_whole(entry(key)).value_or(0), 0, max_matrix_rows);
    }
};

/// The variables that follow this one as its members. They are written just as the file's own are.
std::int64_t member_count(const OctaveVariable& variable) {
    const std::string type = variable.type();
    if (type == "lazy_index") return 1;  // the result of find(), whose member has its values
    if (type.ends_with("struct") || type == "class") return variable.count("length");
    const std::int64_t cells = std::min(variable.count("rows") * variable.count("columns"), max_matrix_entries);
    // A handle has the variables that it captured, or a cell with the functions around it.
    if (type == "function handle") return variable.count("length") + cells;
    if (!type.ends_with("cell")) return 0;
    if (!variable.header.contains("ndims") || variable.lines.empty()) return cells;
    std::int64_t count = 1;
    for (const std::string_view size : words(variable.lines.front().text))
        count = std::min(count * std::clamp<std::int64_t>(parse_whole(size).value_or(0), 0, max_matrix_rows),
                         max_matrix_entries);
    return count;
}

bool is_octave_number(std::string_view type) {
    return type.ends_with("range") || type.ends_with("scalar") || type == "bool" || type.ends_with("matrix");
}

/// Members included.
std::deque<OctaveVariable> split_at_names(TextSource& source) {
    std::deque<OctaveVariable> variables;
    std::int64_t text_left = 0;  // of a string, whose lines may look like anything
    while (auto line = source.next_line()) {
        if (text_left > 0) {
            text_left -= std::ssize(line->text);
            continue;
        }
        auto entry = header_entry(*line);
        if (entry.first == "name") variables.emplace_back();
        const std::string_view text = trim(line->text);
        if (variables.empty() || text.empty()) continue;
        if (entry.first == "length" && variables.back().type().ends_with("string"))
            text_left = parse_whole(entry.second).value_or(0);
        if (text.find_first_of("#%") == 0) {
            variables.back().header.insert(std::move(entry));
        } else {
            variables.back().lines.push_back(std::move(*line));
        }
    }
    return variables;
}

class OctaveReader {
  public:
    OctaveReader(const OctaveVariable& variable, StoredMatrix& matrix) : variable_(variable), matrix_(matrix) {}

    void read() {
        const std::string type = variable_.type();
        if (type.ends_with("range")) {
            read_range();
        } else if (type.ends_with("scalar") || type == "bool") {
            matrix_.rows = matrix_.columns = 1;
            matrix_.add(0, 0, take_number());
        } else if (type == "permutation matrix") {
            read_permutation();
        } else if (type.ends_with("matrix")) {
            read_matrix(type);
        } else {
            fail("{} is an Octave {}; expected a vector or a matrix", excerpt(text_of("name")), excerpt(type));
        }
        if (has_word()) reject("more numbers than the header gives");
    }

  private:
    [[noreturn]] void reject(const std::string& cause) const {
        fail("line {}: {}", variable_.lines[next_line_ - 1].number, cause);
    }

    [[nodiscard]] std::string text_of(const std::string& key) const {
        const auto found = variable_.header.find(key);
        if (found == variable_.header.end()) fail("the variable's header has no {}", key);
        return found->second;
    }

    [[nodiscard]] std::int64_t size_of(const std::string& key, std::int64_t most) const {
        const auto size = parse_whole(text_of(key));
        if (!size || *size < 0 || *size > most)
            fail("expected {} from 0 to {}, got {}", key, most, excerpt(text_of(key)));
        return *size;
    }

    bool has_word() {
        while (used_ == words_.size() && next_line_ < variable_.lines.size()) {
            words_ = words(variable_.lines[next_line_++].text);
            used_ = 0;
        }
        return used_ < words_.size();
    }

    std::string_view take_word() {
        if (!has_word()) fail("the file is truncated: it has fewer numbers than its header gives");
        return words_[used_++];
    }

    /// A complex number is (re,im).
    std::complex<double> take_number() {
        const std::string_view word = take_word();
        if (const auto infinity = matrix_.may_be_infinite ? parse_infinity(word) : std::nullopt) return *infinity;
        const bool is_pair = word.size() > 1 && word.starts_with('(') && word.ends_with(')');
        const auto parts = is_pair ? split(word.substr(1, word.size() - 2), ",") : std::vector{word};
        const auto real = parse_decimal(parts.front());
        const auto imag = is_pair ? parse_decimal(parts.back()) : 0.0;
        if (!real || !imag || parts.size() != (is_pair ? 2U : 1U))
            reject(formatted("expected a finite number, got {}", excerpt(word)));
        return {*real, *imag};
    }

    std::int64_t take_whole(std::int64_t least, std::int64_t most) {
        const std::string_view word = take_word();
        const auto value = parse_whole(word);
        if (!value || *value < least || *value > most)
            reject(formatted("expected a whole number from {} to {}, got {}", least, most, excerpt(word)));
        return *value;
    }

    /// base:increment:limit. As in Octave, a last point that rounding takes past the limit is the limit.
    void read_range() {
        constexpr double rounding = 1e-15;
        const double base = take_number().real();
        const double limit = take_number().real();
        const double increment = take_number().real();
        const double slack = rounding * (std::abs(base) + std::abs(limit)) / std::abs(increment);
        const double count = std::floor((limit - base) / increment + std::min(slack, 0.5)) + 1;
        if (!(count >= 1 && count <= max_matrix_rows))
            reject(formatted("expected a range of 1 to {} values", max_matrix_rows));
        require_memory(count * sizeof(StoredMatrix::Entry), "the range");
        matrix_.rows = 1;
        matrix_.columns = static_cast<std::int64_t>(count);
        for (std::int64_t j = 0; j < matrix_.columns; ++j) {
            const double value = base + static_cast<double>(j) * increment;
            matrix_.add(0, j, std::clamp(value, std::min(base, limit), std::max(base, limit)));
        }
    }

    /// The place of the 1 in each column, or in each row.
    void read_permutation() {
        const std::int64_t size = matrix_.rows = matrix_.columns = size_of("size", max_matrix_rows);
        const bool by_columns = text_of("orient") == "c";
        for (std::int64_t n = 0; n < size; ++n) {
            const std::int64_t place = take_whole(1, size) - 1;
            matrix_.add(by_columns ? place : n, by_columns ? n : place, 1);
        }
    }

    void read_matrix(const std::string& type) {
        // Integer and logical matrices have their shape on a line of its own, and are listed by columns.
        const bool by_columns = variable_.header.contains("ndims");
        if (by_columns && text_of("ndims") != "2")
            fail("expected a vector or a matrix, got {} dimensions", excerpt(text_of("ndims")));
        const auto rows = matrix_.rows = by_columns ? take_whole(0, max_matrix_rows) : size_of("rows", max_matrix_rows);
        const auto columns = matrix_.columns =
            by_columns ? take_whole(0, max_matrix_rows) : size_of("columns", max_matrix_rows);
        if (type.starts_with("sparse")) {
            for (std::int64_t left = size_of("nnz", max_matrix_entries); left > 0; --left) {
                const std::int64_t row = take_whole(1, rows) - 1;
                const std::int64_t column = take_whole(1, columns) - 1;
                matrix_.add(row, column, take_number());
            }
        } else if (type.ends_with("diagonal matrix")) {
            for (std::int64_t i = 0; i < std::min(rows, columns); ++i) matrix_.add(i, i, take_number());
        } else {
            for (std::int64_t n = 0; n < rows * columns; ++n)
                matrix_.add(by_columns ? n % rows : n / columns, by_columns ? n / rows : n % columns, take_number());
        }
    }

    const OctaveVariable& variable_;
    StoredMatrix& matrix_;
    std::size_t next_line_ = 0;
    std::vector<std::string_view> words_;
    std::size_t used_ = 0;
};

/// Takes the first variable off the list, with all its members.
Variable take_variable(std::deque<OctaveVariable>& rest, int depth) {
    constexpr int deepest = 200;
    if (depth > deepest) fail("structs or cells are nested more than {} deep", deepest);
    const auto found = std::make_shared<const OctaveVariable>(std::move(rest.front()));
    rest.pop_front();
    std::vector<Variable> members;
    for (std::int64_t left = member_count(*found); left > 0 && !rest.empty(); --left)
        members.push_back(take_variable(rest, depth + 1));
    const std::string type = found->type();
    Variable variable = {found->entry("name"), is_octave_number(type),
                         [found](StoredMatrix& matrix) { OctaveReader(*found, matrix).read(); }};
    if (type == "lazy_index" && !members.empty()) return {variable.name, true, members.front().read};
    if (type == "scalar struct") variable.fields = std::move(members);
    return variable;
}

}  // namespace

bool starts_as_octave_text(TextSource& source) {
    std::vector<Line> seen;
    bool found = false;
    std::string previous_key;
    while (auto line = source.next_line()) {
        const std::string_view text = trim(seen.emplace_back(std::move(*line)).text);
        if (text.empty()) continue;
        const std::string key = header_entry(seen.back()).first;
        found = previous_key == "name" && key == "type";
        if (found || text.find_first_of("#%") != 0) break;
        previous_key = key;
    }
    for (; !seen.empty(); seen.pop_back()) source.put_back(std::move(seen.back()));
    return found;
}

std::vector<Variable> octave_variables(TextSource& source) {
    std::vector<Variable> variables;
    std::deque<OctaveVariable> rest = split_at_names(source);
    with_context([&] { return source.name(); },
                 [&] {
                     while (!rest.empty()) variables.push_back(take_variable(rest, 0));
                 });
    return variables;
}

}  // namespace paraopt::io
