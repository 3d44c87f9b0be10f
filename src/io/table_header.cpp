#include "io/table_header.hpp"

#include <tuple>

#include "io/delimited.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

struct HeaderCandidate {
    TableHeader header;
    std::size_t line = 0;
    /// Compared in order: it holds a known name; the next row has as many cells; it is no comment; known names;
    /// it is split by more than blanks; cells.
    std::tuple<bool, bool, bool, std::size_t, bool, std::size_t> merit;
};

bool is_numeric_field(const Field& field) { return parse_complex(replace_all(field.text, ",", ".")).has_value(); }

std::vector<std::string> header_names(const std::vector<Field>& fields, char delimiter,
                                      const std::vector<std::string>& known) {
    std::vector<std::string> names;
    for (const Field& field : fields) {
        // Between blanks, `sigma hat` arrives as two words.
        const bool may_continue = delimiter == ' ' && !names.empty();
        const std::string joined = may_continue ? column_name(names.back() + "_" + field.text, known) : "";
        if (may_continue && contains(known, joined)) {
            names.back() = joined;
        } else {
            names.push_back(column_name(field.text, known));
        }
    }
    return names;
}

std::optional<HeaderCandidate> rate_header(const std::vector<Line>& lines, std::size_t index, char delimiter,
                                           const std::vector<std::string>& known) {
    Line line = lines[index];
    const bool comment = is_comment(line);  // NumPy's savetxt, and gnuplot, keep the header in a comment
    if (comment) line.text.erase(0, line.text.find_first_not_of("# \t"));
    const auto fields = filled_fields(line, delimiter);
    if (std::ranges::all_of(fields, is_numeric_field)) return std::nullopt;
    const auto names = header_names(fields, delimiter, known);
    const auto hits = static_cast<std::size_t>(
        std::ranges::count_if(names, [&](const std::string& name) { return contains(known, name); }));
    if (hits == 0 && std::ranges::any_of(fields, is_numeric_field)) return std::nullopt;

    const auto row = std::find_if_not(lines.begin() + static_cast<std::ptrdiff_t>(index) + 1, lines.end(), is_comment);
    bool fits = true;
    if (row != lines.end()) {
        const auto cells = split_fields(*row, delimiter);
        fits = !cells || (cells->size() >= names.size() && filled_fields(*row, delimiter).size() <= names.size());
    }
    if (comment && !fits) return std::nullopt;
    return HeaderCandidate{
        {names, delimiter},
        index,
        {hits > 0, fits, !comment && hits > 0, hits, delimiter != ' ' && names.size() > 1, names.size()}};
}

bool looks_like_data(const Line& line) {
    return !is_comment(line) && std::ranges::any_of(delimiters, [&](char delimiter) {
        return std::ranges::any_of(filled_fields(line, delimiter), is_numeric_field);
    });
}

}  // namespace

std::string column_name(std::string_view written, const std::vector<std::string>& known) {
    std::string name;
    for (const auto word : words(trim(written))) name += (name.empty() ? "" : "_") + lower_case(word);
    std::ranges::replace(name, '-', '_');
    return contains(known, name) ? name : std::string(trim(written));
}

TableHeader find_header(TextSource& source, const std::vector<std::string>& known) {
    constexpr std::size_t enough_rows = 12;
    std::vector<Line> all;
    std::vector<Line> lines;
    for (std::size_t rows = 0, others = 0; rows < enough_rows && others < longest_preamble;) {
        auto line = source.next_line();
        if (!line) break;
        all.push_back(*line);
        if (is_empty_row(*line)) continue;
        if (!is_comment(*line)) ++(looks_like_data(*line) ? rows : others);
        lines.push_back(std::move(*line));
    }
    if (lines.empty()) fail("{}: the file is empty", source.name());

    std::optional<HeaderCandidate> best;
    for (std::size_t index = 0; index < lines.size(); ++index) {
        for (const char delimiter : delimiters) {
            const auto candidate = rate_header(lines, index, delimiter, known);
            if (!candidate) continue;
            // Of two comments, the header is the one nearer to the rows.
            const bool nearer = best && best->line < index && is_comment(lines[best->line]) && is_comment(lines[index]);
            if (!best || candidate->merit > best->merit || (nearer && candidate->merit == best->merit))
                best = candidate;
        }
    }
    if (!best) fail("{}: expected a header that names the columns", source.name());
    for (; all.back().number > lines[best->line].number; all.pop_back()) source.put_back(std::move(all.back()));
    return best->header;
}

}  // namespace paraopt::io
