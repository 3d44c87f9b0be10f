#pragma once

#include "python/binding/values.hpp"
#include "rows/row_sink.hpp"

namespace paraopt::python {

/// The values of one column, packed for NumPy. Real numbers lie side by side. Text, whole numbers and constants seldom
/// change from row to row, so each stretch of them is stored once, with its length.
class Column {
  public:
    void add(const io::Cell& cell);
    void add(const cli::ColumnValues& values, std::size_t count);
    /// Moves the values of `later` to the end of this. `rows` is how many this will have in the end, or 0.
    void take(Column& later, std::size_t rows);

    /// The value of a column with one row.
    [[nodiscard]] py::object only_value() const;
    /// The numbers, the other values, and the stretches as pairs of `value` and `length`.
    [[nodiscard]] py::tuple hand_over();

  private:
    struct Stretch {
        std::int64_t value;  ///< an index into the cells, or `from_numbers`
        std::int64_t length;
    };
    static constexpr std::int64_t from_numbers = -1;

    void add_stretch(std::int64_t value, std::size_t length);
    [[nodiscard]] std::int64_t index_for(const io::Cell& cell);

    std::vector<double> numbers_;
    std::vector<io::Cell> cells_;
    std::vector<Stretch> stretches_;
};

}  // namespace paraopt::python
