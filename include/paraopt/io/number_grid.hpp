#pragma once

#include <complex>
#include <string>
#include <vector>

#include "paraopt/io/text_source.hpp"

namespace paraopt::io {

inline constexpr std::size_t max_grid_cells = 200'000'000;

/// A rectangle of numbers from delimited text or JSON, without its title, header or pandas' index column.
struct NumberGrid {
    std::string name;
    std::vector<std::string> header;  ///< in lower case; empty if the file has none
    std::size_t rows = 0;
    std::size_t columns = 0;
    std::vector<double> real;  ///< row by row
    std::vector<double> imag;  ///< empty if all are real
    /// Every line is like `1,5`, which may be one number or two.
    bool may_be_decimal_commas = false;

    [[nodiscard]] double at(std::size_t row, std::size_t column) const { return real[row * columns + column]; }
    /// Throws if a number is complex.
    void require_real() const;
    /// Drops a first row 0, 1, 2, …, which is pandas' header, if there are `expected_rows` without it.
    void drop_counting_header(std::size_t expected_rows);
};

[[nodiscard]] NumberGrid read_number_grid(TextSource source);

}  // namespace paraopt::io
