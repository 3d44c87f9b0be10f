#include "paraopt/io/table_reader.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

/// All that a reader says of a table, by rows or by blocks, up to its error.
std::string cells_as_read(const std::string& text, std::size_t block_rows) {
    std::string seen;
    const auto note = [&](std::int64_t line, const io::Field& field) {
        seen += std::to_string(line) + " [" + field.text + "] " + std::to_string(field.offset) + " " +
                std::to_string(field.length) + (field.is_json ? " json\n" : "\n");
    };
    const std::string error = error_of([&] {
        io::TableReader table(io::TextSource("t", text), {"a", "b", "c"});
        for (std::optional<io::Record> record; block_rows == 0 && (record = table.next());) {
            for (const io::Field& field : record->fields) note(record->line, field);
        }
        for (io::RecordBlock rows; (rows = table.next_block(block_rows)).size() > 0;) {
            for (std::size_t n = 0; n < 3 * rows.size(); ++n) note(rows.line(n / 3), rows.field(n / 3, n % 3));
        }
    });
    return error == "no error" ? seen : error;
}

}  // namespace

TEST_CASE("property: a table read in blocks is the table read by rows") {
    Random random(41);
    for (int i = 0; i < samples(400); ++i) {
        const std::string delimiter = random.pick({",", ",", ";", "\t"});
        const std::string ending = random.pick({"\n", "\n", "\r\n", "\r"});
        std::string header = "a";
        header.append(delimiter).append("b").append(delimiter).append("c").append(ending);
        std::string text = header;
        for (int row = 0; row < 30; ++row) {
            if (random.chance(0.1)) text += random.pick<std::string>({header, ending, "# note" + ending});
            for (int column = 0; column < (random.chance(0.003) ? 2 : 3); ++column) {
                text += column > 0 ? delimiter : "";
                text += random.chance(0.7) ? random.pick({"1.5", "-2e-3", "ie:1", "007", "two words", "\"quoted\"", ""})
                                           : random.pick({" 7", "8 ", "\"\"", "\"x,y;z\"", "\"a\"\"b\"", "\"x\"y", "a",
                                                          "σ", "\xE9", "x#1", "\"two\nlines\""});
            }
            if (row < 29 || random.chance(0.5)) text += ending;
        }
        INFO(text);
        CHECK(cells_as_read(text, random.pick({2, 7, 100})) == cells_as_read(text, 0));
    }
}

}  // namespace paraopt::testing
