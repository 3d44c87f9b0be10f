#pragma once

#include <deque>
#include <utility>

#include "paraopt/io/field.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

struct JsonRecord {
    std::vector<std::pair<std::string, Field>> members;  ///< keys are empty for an array, or a value on its own
    std::int64_t line = 0;
};

/// Whether the source's first character, blanks and comments aside, opens a JSON array or object.
[[nodiscard]] bool starts_as_json(TextSource& source);

/// Streams the records of a JSON array or of JSON Lines. An object of columns or of rows, as pandas and MATLAB write
/// it, is turned into records. nlohmann_json checks each record; this class finds where each value stands, so that a
/// table of any size streams and one value can be replaced in place.
class JsonRecords {
  public:
    /// The `known` names of a table tell an object of rows from one of columns. Without any, the records are those of a
    /// vector or a matrix, and keys that number them give their order.
    explicit JsonRecords(TextSource& source, std::vector<std::string> known = {});

    [[nodiscard]] std::optional<JsonRecord> next();

  private:
    /// The next character that is not blank, or 0 at the end.
    char peek();
    bool load();
    void advance(std::size_t count);
    JsonRecord take_value();
    [[noreturn]] void reject(std::string_view cause) const;

    TextSource& source_;
    std::vector<std::string> known_;
    std::string window_;
    std::size_t position_ = 0;
    std::size_t window_offset_ = 0;
    std::int64_t line_ = 1;
    bool in_array_ = false;
    bool first_ = true;
    std::deque<JsonRecord> ready_;
};

}  // namespace paraopt::io
