#pragma once

#include <complex>
#include <string>
#include <vector>

#include "paraopt/io/limits.hpp"
#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

/// A rectangle of numbers from delimited text, JSON or Octave's text, without its title, header or pandas' index
/// column.
struct NumberGrid {
    std::string name;
    std::vector<std::string> header;  ///< in lower case; empty if the file has none
    std::size_t rows = 0;
    std::size_t columns = 0;
    std::vector<double> real;  ///< row by row
    std::vector<double> imag;  ///< empty if all are real
    /// Every line is like `1,5`, which may be one number or two.
    bool may_be_decimal_commas = false;
    /// False once it is known that the first row is data, by how its numbers are written or by the format.
    bool may_have_counting_header = true;
    std::int64_t first_line = 1;      ///< of the first row
    std::vector<double> labels = {};  ///< the index column; empty if there is none, or if it is not all numbers
    WarningHandler on_warning = {};   ///< that of the source

    [[nodiscard]] double at(std::size_t row, std::size_t column) const { return real[row * columns + column]; }
    /// Throws if a number is complex.
    void require_real() const;
    /// Sends "FILE: `message`" to the handler.
    void warn(std::string_view message) const;
    /// Warns if the index numbers the rows in another order than the file's.
    void warn_if_labels_are_shuffled() const;
    /// Puts the columns in the order of their names' numbers, if those are like y0, y1, …, or u0_max, u1_max, …, or 0,
    /// 1, ….
    void order_columns_by_number();

    /// Whether the first row is 0, 1, 2, …, which may be pandas' header.
    [[nodiscard]] bool starts_by_counting() const;
    /// Drops such a row if there are `expected_rows` without it.
    void drop_counting_header(std::size_t expected_rows);
};

[[nodiscard]] NumberGrid read_number_grid(TextSource source);

}  // namespace paraopt::io
