#include "io/matrix_file.hpp"
#include "io/triplets.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/io/system.hpp"
#include "support/sparse.hpp"

namespace paraopt::io {
namespace {

/// The numbers of a table, without pandas' header if the size shows that it has one.
StoredMatrix matrix_in(NumberGrid grid, std::size_t size) {
    grid.require_real();
    // Two rows of two, of which the first is 0, 1, would be an indefinite matrix. So they too are a header and a
    // vector.
    grid.drop_counting_header(grid.columns == 1 || grid.rows > 2 ? size : 1);
    const bool is_vector = grid.rows == 1 || grid.columns == 1;
    if (is_vector) grid.order_columns_by_number();
    const bool fits = grid.rows == size && grid.columns == size;
    const auto listed = is_vector || (fits && grid.header.empty()) ? std::nullopt : matrix_of_triplets(grid);
    return listed ? *listed : dense_matrix_of(grid);
}

}  // namespace

Eigen::SparseMatrix<double> read_weight(TextSource source, Eigen::Index size, const std::string& reason,
                                        std::string_view variable) {
    FileNumbers numbers = read_file_numbers(std::move(source), variable, Numbers::real);
    auto* grid = std::get_if<NumberGrid>(&numbers);
    const StoredMatrix stored =
        grid != nullptr ? matrix_in(std::move(*grid), static_cast<std::size_t>(size)) : std::get<StoredMatrix>(numbers);
    const auto [shorter, longer] = std::minmax(stored.rows, stored.columns);
    if (shorter == longer && (longer == size || longer == 1)) return sparse_matrix_of(stored);
    if (shorter != 1 || longer != size) {
        fail("{0}: expected a number, a vector of {1}, or a {1}x{1} matrix, as {2}, got {3}x{4}", stored.name, size,
             reason, stored.rows, stored.columns);
    }
    return sparse_diagonal(Eigen::MatrixXd(sparse_matrix_of(stored)).reshaped());
}

}  // namespace paraopt::io
