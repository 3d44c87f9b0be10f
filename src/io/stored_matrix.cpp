#include "io/stored_matrix.hpp"

#include <algorithm>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"

namespace paraopt::io {

void StoredMatrix::add(std::int64_t row, std::int64_t column, std::complex<double> value) {
    const auto i = static_cast<std::int32_t>(row);
    const auto j = static_cast<std::int32_t>(column);
    if (value.real() != 0) real.push_back({i, j, value.real()});
    if (value.imag() != 0) imag.push_back({i, j, value.imag()});
}

NumberGrid StoredMatrix::as_grid() const {
    NumberGrid grid = {name, {}, static_cast<std::size_t>(rows), static_cast<std::size_t>(columns)};
    grid.may_have_counting_header = false;
    const std::size_t cells = grid.rows * grid.columns;
    if (cells == 0) fail("{}: expected numbers, got an empty matrix", name);
    if (cells > max_grid_cells) fail("{}: more than {} numbers", name, max_grid_cells);
    require_memory(static_cast<double>(cells * sizeof(double)), name);
    const auto dense = [&](const std::vector<Entry>& entries) {
        std::vector<double> values(cells);
        for (const auto& [i, j, number] : entries) values[static_cast<std::size_t>(i * columns + j)] += number;
        if (!std::ranges::all_of(values, [&](double value) { return takes(value); }))
            fail("{}: repeated entries sum to more than a double holds", name);
        return values;
    };
    grid.real = dense(real);
    if (!imag.empty()) grid.imag = dense(imag);
    return grid;
}

}  // namespace paraopt::io
