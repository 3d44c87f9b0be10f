#include "io/triplets.hpp"

#include <array>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

/// Where the row, the column and the value stand in a line.
using TripletLayout = std::array<std::size_t, 3>;

std::optional<TripletLayout> layout_in_header(const std::vector<std::string>& header) {
    const auto place = [&](std::string_view names) {
        return static_cast<std::size_t>(std::ranges::find_first_of(header, words(names)) - header.begin());
    };
    const std::size_t row = place("i r row rows row_index row_ind");
    const std::size_t column = place("j c col cols column columns col_index col_ind column_index");
    if (header.size() != 3 || row == 3 || column == 3) return std::nullopt;
    return TripletLayout{row, column, 3 - row - column};
}

/// The least and the greatest index, or nothing if one is not a whole number from 0.
std::optional<std::pair<double, double>> index_range(const NumberGrid& grid, const TripletLayout& layout) {
    std::pair range(HUGE_VAL, 0.0);
    for (std::size_t n = 0; n < grid.rows; ++n) {
        for (const double index : {grid.at(n, layout[0]), grid.at(n, layout[1])}) {
            if (index < 0 || index != std::floor(index)) return std::nullopt;
            range = {std::min(range.first, index), std::max(range.second, index)};
        }
    }
    return range;
}

/// Three lines are a dense matrix. They get a message if they would make more sense as entries.
void check_dense_reading(const NumberGrid& grid, std::pair<double, double> range) {
    const auto is_diagonal_entry = [&](std::size_t n) {
        return grid.at(n, 0) == grid.at(n, 1) && grid.at(n, 0) == range.first + static_cast<double>(n);
    };
    if (range.first <= 1 && is_diagonal_entry(0) && is_diagonal_entry(1) && is_diagonal_entry(2)) {
        fail("{}: ambiguous: a dense 3x3 matrix, or three entries? Add the header row,col,value, or use Matrix Market",
             grid.name);
    }
    const bool is_symmetric =
        grid.at(0, 1) == grid.at(1, 0) && grid.at(0, 2) == grid.at(2, 0) && grid.at(1, 2) == grid.at(2, 1);
    if (range.first >= 1 && range.second <= 3 && !is_symmetric)
        grid.warn("read as a dense 3x3 matrix; if the lines are entries, add the header row,col,value");
}

}  // namespace

void refuse_triplets(const NumberGrid& grid) {
    if (grid.columns != 3) return;
    if (layout_in_header(grid.header))
        fail("{}: (row, column, value) lines do not give the shape of this matrix; use Matrix Market", grid.name);
    const auto range = index_range(grid, {0, 1, 2});
    if (range && grid.rows > 3 && range->second >= static_cast<double>(grid.rows - 1))
        grid.warn("read as a dense matrix; if the lines are (row, column, value), use Matrix Market");
}

std::optional<StoredMatrix> matrix_of_triplets(const NumberGrid& grid) {
    if (grid.columns != 3) return std::nullopt;
    const auto named = layout_in_header(grid.header);
    const TripletLayout layout = named.value_or(TripletLayout{0, 1, 2});
    const auto range = index_range(grid, layout);
    if (!range && named) fail("{}: expected whole numbers from 0 or 1 as rows and columns", grid.name);
    if (!range) return std::nullopt;
    if (!named && grid.rows == 3) {
        if (grid.header.empty()) check_dense_reading(grid, *range);
        return std::nullopt;
    }
    const auto [least, greatest] = *range;
    if (grid.at(0, 0) == greatest && grid.at(0, 1) == greatest && grid.at(0, 2) == static_cast<double>(grid.rows - 1)) {
        fail("{}: ambiguous: the first line may be the sizes of Matrix Market, which needs a banner above it",
             grid.name);
    }
    const double base = std::min(least, 1.0);
    if (greatest - base >= max_matrix_rows) fail("{}: a matrix has at most {} rows", grid.name, max_matrix_rows);
    const auto size = static_cast<std::int64_t>(greatest - base) + 1;
    StoredMatrix matrix = {grid.name, size, size};
    for (std::size_t n = 0; n < grid.rows; ++n) {
        matrix.add(static_cast<std::int64_t>(grid.at(n, layout[0]) - base),
                   static_cast<std::int64_t>(grid.at(n, layout[1]) - base), grid.at(n, layout[2]));
    }
    if (!named)
        grid.warn(formatted("read as the (row, column, value) lines of a {0}x{0} matrix, from {1}", size, base));
    const bool has_lower = std::ranges::any_of(matrix.real, [](const auto& entry) { return entry.i > entry.j; });
    const bool has_upper = std::ranges::any_of(matrix.real, [](const auto& entry) { return entry.i < entry.j; });
    if (has_lower != has_upper) grid.warn("all entries are in one triangle; the other is taken as zero");
    return matrix;
}

}  // namespace paraopt::io
