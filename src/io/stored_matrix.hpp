#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <cmath>
#include "paraopt/io/number_grid.hpp"

namespace paraopt::io {

/// A matrix as a list of entries, from a format that gives its shape. Repeated entries add up.
struct StoredMatrix {
    /// It has the members that Eigen asks of a triplet.
    struct Entry {
        std::int32_t i;
        std::int32_t j;
        double number;

        [[nodiscard]] std::int32_t row() const { return i; }
        [[nodiscard]] std::int32_t col() const { return j; }
        [[nodiscard]] double value() const { return number; }
    };

    std::string name;
    std::int64_t rows = 0;
    std::int64_t columns = 0;
    std::vector<Entry> real = {};
    std::vector<Entry> imag = {};
    bool is_flat = false;          ///< a NumPy array of one dimension, which is held as a column
    bool may_be_infinite = false;  ///< whether its reader takes such values

    [[nodiscard]] bool takes(std::complex<double> value) const {
        return std::isfinite(value.imag()) &&
               (may_be_infinite ? !std::isnan(value.real()) : std::isfinite(value.real()));
    }

    /// The indices count from 0, and must be below `max_matrix_rows`.
    void add(std::int64_t row, std::int64_t column, std::complex<double> value);
    [[nodiscard]] NumberGrid as_grid() const;
};

}  // namespace paraopt::io
