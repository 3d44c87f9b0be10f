#include "check/update.hpp"

#include "paraopt/io/output_file.hpp"
#include "paraopt/io/row_format.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {
namespace {

std::string replacement(const io::Cell& value, const CheckSummary& table) {
    if (table.delimiter == '\0') return io::format_cell(io::Format::json, value);
    if (table.delimiter == ' ') return io::format_cell(io::Format::gnuplot, value);
    const bool with_comma = table.decimal_commas && table.delimiter != ',' && io::number_in(value);
    return with_comma ? replace_all(io::to_text(value), ".", ",") : io::format_cell(io::Format::csv, value);
}

}  // namespace

void update_table(const std::string& path, std::vector<Move> moves, const CheckSummary& table) {
    io::TextSource source(path);
    const std::string text = source.read_rest();
    std::ranges::sort(moves, {}, [](const Move& move) { return move.old_value.offset; });
    std::string updated;
    std::size_t copied = 0;
    for (const Move& move : moves) {
        const io::Field& old = move.old_value;
        if (table.delimiter == '\0' && old.length == 0) {
            fail("{}: line {}: cannot update the absent key {}; add it with null", path, move.line, move.column);
        }
        updated.append(text, copied, old.offset - copied).append(replacement(move.new_value, table));
        copied = old.offset + old.length;
    }
    updated.append(text, copied);
    io::OutputFile file(path);
    file.write(with_context([&] { return path; }, [&] { return io::encode(updated, source.encoding()); }));
    file.commit();
}

}  // namespace paraopt::cli
