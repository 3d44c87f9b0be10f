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
    const bool comment = is_comment(lines[index]);  // NumPy's savetxt, and gnuplot, keep the header in a comment
    const auto fields = filled_fields(comment ? without_comment_mark(lines[index]) : lines[index], delimiter);
    if (std::ranges::all_of(fields, is_numeric)) return std::nullopt;
    auto names = header_names(fields, delimiter, known);
    const auto hits = static_cast<std::size_t>(
        std::ranges::count_if(names, [&](const std::string& name) { return contains(known, name); }));
    if (hits == 0 && std::ranges::any_of(fields, is_numeric)) return std::nullopt;

    const auto row = std::find_if_not(lines.begin() + static_cast<std::ptrdiff_t>(index) + 1, lines.end(), is_comment);
    bool fits = true;
    if (row != lines.end()) {
        const auto fits_with = [&](Hash hash) {
            auto cells = split_fields(*row, delimiter, hash);
            if (cells) drop_padding(*cells, names.size());
            return !cells || cells->size() == names.size();
        };
        if (has_unnamed_label(fields, filled_fields(*row, delimiter))) names.insert(names.begin(), "");
        fits = fits_with(Hash::opens_comment) || fits_with(Hash::is_text);
    }
    if (comment && !fits) return std::nullopt;
    return HeaderCandidate{
        {names, delimiter},
        index,
        {hits > 0, fits, !comment && hits > 0, hits, delimiter != ' ' && names.size() > 1, names.size()}};
}

bool looks_like_data(const Line& line) {
    return !is_comment(line) && std::ranges::any_of(delimiters, [&](char delimiter) {
        return std::ranges::any_of(filled_fields(line, delimiter), is_numeric);
    });
}

/// A line above the header is a title, unless it has cells that are numbers.
void check_title(const TextSource& source, const Line& line, const Line& header, char delimiter) {
    const auto cells = filled_fields(line, delimiter);
    const auto numbers = static_cast<std::size_t>(std::ranges::count_if(cells, is_numeric));
    if (is_comment(line) || numbers == 0) return;
    if (numbers > 1 && 2 * numbers > cells.size()) {
        fail("{}: line {}: a row of numbers stands above the header in line {}; a file holds one table", source.name(),
             line.number, header.number);
    }
    if (delimiter != ' ' || 2 * numbers >= cells.size())
        source.warn(line.number, formatted("skipped, as it stands above the header in line {}", header.number));
}

}  // namespace

std::string column_name(std::string_view written, const std::vector<std::string>& known) {
    std::string name;
    for (const auto word : words(trim(written))) name += (name.empty() ? "" : "_") + lower_case(word);
    std::ranges::replace_if(
        name, [](char c) { return c == '-' || c == '.'; }, '_');
    return contains(known, name) ? name : std::string(trim(written));
}

TableHeader find_header(TextSource& source, const std::vector<std::string>& known) {
    constexpr std::size_t enough_rows = 12;
    std::vector<Line> all;
    std::vector<Line> lines;
    for (std::size_t rows = 0, others = 0; rows < enough_rows && others < longest_preamble;) {
        auto line = next_heading_line(source);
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
    for (std::size_t index = 0; index < best->line; ++index)
        check_title(source, lines[index], lines[best->line], best->header.delimiter);
    for (; all.back().number > lines[best->line].number; all.pop_back()) source.put_back(std::move(all.back()));
    return best->header;
}

}  // namespace paraopt::io
