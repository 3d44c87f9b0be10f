#pragma once

#include <complex>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "paraopt/io/cell.hpp"

namespace paraopt::io {

/// A cell as it was read.
struct Field {
    std::string text;        ///< without its quotes
    bool is_json = false;    ///< the text is a JSON number, truth value, array or object
    std::size_t offset = 0;  ///< where it stands in the decoded file, quotes included
    std::size_t length = 0;

    [[nodiscard]] Cell cell() const {
        if (text.empty()) return {};
        return is_json ? Cell(Verbatim{text}) : Cell(text);
    }
};

struct Record {
    std::vector<Field> fields;
    std::int64_t line = 0;
};

/// Whether the text is how a tool, R, pandas or a spreadsheet writes a value that does not exist, such as `NA`.
[[nodiscard]] bool is_missing_value(std::string_view text);

/// Reads `2`, `1+2i`, `(1+2j)`, `-i`, `1 + 2i`, `1 + 2im` or `1+2*I`.
[[nodiscard]] std::optional<std::complex<double>> parse_complex(std::string_view text);

/// Reads the numbers of one file, and refuses those that could be read in two ways.
class NumberReader {
  public:
    /// Among semicolons a comma is always a decimal comma.
    explicit NumberReader(bool semicolons = false) : semicolons_(semicolons) {}

    /// The text with a decimal point in place of a decimal comma. Throws if it may hold a thousands separator.
    [[nodiscard]] std::string with_point(std::string_view text);
    /// False if `with_point` would neither change this text nor learn from it.
    [[nodiscard]] static bool needs_a_look(std::string_view text);
    [[nodiscard]] double real(std::string_view text);
    [[nodiscard]] std::complex<double> complex(std::string_view text);
    [[nodiscard]] bool saw_decimal_comma() const { return saw_decimal_comma_; }

  private:
    bool semicolons_;
    bool saw_decimal_comma_ = false;
    std::string grouped_by_point_;  ///< the first value such as 1.234
};

}  // namespace paraopt::io
