#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "paraopt/io/record_block.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

/// Streams a table with named columns: delimited text, JSON or JSON Lines.
class TableReader {
  public:
    /// The `known` names tell the header from a title, and may be written in any letter case, with a hyphen, a dot or a
    /// space for an underscore.
    TableReader(TextSource source, std::vector<std::string> known);
    TableReader(TableReader&&) noexcept;
    TableReader& operator=(TableReader&&) noexcept;
    ~TableReader();

    [[nodiscard]] const std::vector<std::string>& columns() const;
    /// The next row, with one field for each column. A JSON record's absent member has length 0.
    [[nodiscard]] std::optional<Record> next();
    /// Reads the next rows as a block, which is many times faster than one at a time. The block has at most
    /// `most_rows` and about a megabyte, and is empty at the end of the table.
    /// In the `numeric` columns, a decimal comma becomes a point, as by `numbers().with_point`.
    [[nodiscard]] RecordBlock next_block(std::size_t most_rows, std::span<const std::size_t> numeric = {});

    [[nodiscard]] NumberReader& numbers();
    [[nodiscard]] const TextSource& source() const;
    /// What stands between the cells. It is 0 for JSON, and a space for runs of blanks.
    [[nodiscard]] char delimiter() const;
    /// "FILE: line 3, column sigma_hat", for a message.
    [[nodiscard]] std::string place(const Record& record, std::size_t column) const;
    [[nodiscard]] std::string place(std::int64_t line, std::size_t column) const;

  private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace paraopt::io
