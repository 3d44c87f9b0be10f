#include "io/variables/viewed.hpp"

#include <array>

#include "io/variables/packed.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::io {
namespace {

void read_view(const MatrixView& view, StoredMatrix& matrix) {
    set_shape(matrix, std::array{static_cast<std::uint64_t>(view.rows), static_cast<std::uint64_t>(view.columns)});
    matrix.is_flat = view.is_flat;
    if (!view.is_sparse) check_dense_size(matrix);
    const auto count = std::ssize(view.real);
    const bool has_all_places = view.is_sparse
                                    ? std::ssize(view.row_indices) == count && std::ssize(view.column_indices) == count
                                    : count == view.rows * view.columns;
    if (!has_all_places || (!view.imag.empty() && std::ssize(view.imag) != count))
        fail("its {} numbers do not fit its shape or its indices", count);
    for (std::int64_t n = 0; n < count; ++n) {
        const std::int64_t row = view.is_sparse ? view.row_indices[n] : n / view.columns;
        const std::int64_t column = view.is_sparse ? view.column_indices[n] : n % view.columns;
        const std::complex<double> value(view.real[n], view.imag.empty() ? 0 : view.imag[n]);
        if (row < 0 || row >= view.rows || column < 0 || column >= view.columns)
            fail("the entry [{}, {}] lies outside the {}x{} matrix", row, column, view.rows, view.columns);
        if (!matrix.takes(value))
            fail("the entry [{}] is not finite",
                 view.is_flat ? formatted("{}", row) : formatted("{}, {}", row, column));
        matrix.add(row, column, value);
    }
}

}  // namespace

std::vector<Variable> viewed_variables(const std::vector<MatrixView>& views) {
    std::vector<Variable> variables;
    for (const MatrixView& view : views)
        variables.push_back({view.name, true, [view](StoredMatrix& matrix) { read_view(view, matrix); }});
    return variables;
}

}  // namespace paraopt::io
