#include "paraopt/io/vectors.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt::io {

std::vector<double> as_vector(NumberGrid grid, std::size_t size, const std::string& reason) {
    grid.require_real();
    grid.drop_counting_header(grid.columns == 1 ? size : 1);
    if ((grid.rows > 1 && grid.columns > 1) || grid.real.size() != size) {
        fail("{}: expected {} numbers in a row or a column, as {}, got {}x{}{}", grid.name, size,
             reason.empty() ? formatted("K is {0}x{0}", size) : reason, grid.rows, grid.columns,
             grid.may_be_decimal_commas ? "; write decimal points, not commas" : "");
    }
    grid.warn_if_labels_are_shuffled();
    grid.order_columns_by_number();
    return std::move(grid.real);
}

}  // namespace paraopt::io
