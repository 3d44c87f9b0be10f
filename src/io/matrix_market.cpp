#include "paraopt/io/matrix_market.hpp"

#include "io/matrix_market_reader.hpp"
#include "io/octave_text.hpp"
#include "io/triplets.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/memory.hpp"

namespace paraopt::io {
namespace {

StoredMatrix matrix_of_table(NumberGrid grid) {
    grid.require_real();
    grid.drop_counting_header(grid.columns);
    if (auto listed = matrix_of_triplets(grid)) return std::move(*listed);
    grid.warn_if_labels_are_shuffled();
    StoredMatrix matrix = {grid.name, static_cast<std::int64_t>(grid.rows), static_cast<std::int64_t>(grid.columns)};
    auto value = grid.real.begin();
    for (std::int64_t i = 0; i < matrix.rows; ++i) {
        for (std::int64_t j = 0; j < matrix.columns; ++j) matrix.add(i, j, *value++);
    }
    return matrix;
}

/// A size line alone must not cost gigabytes and minutes.
void check_size(const StoredMatrix& matrix) {
    constexpr std::int64_t large = 1'000'000;
    constexpr std::int64_t most_rows_an_entry = 100;
    constexpr double working_copies = 4;
    if (matrix.rows > large && matrix.rows > most_rows_an_entry * std::ssize(matrix.real)) {
        fail("{}: {} rows with only {} entries; is the size right?", matrix.name, matrix.rows, matrix.real.size());
    }
    require_memory(
        working_copies * static_cast<double>(sizeof(int) * matrix.rows + sizeof(double) * matrix.real.size()),
        matrix.name);
}

}  // namespace

NumberGrid read_grid_or_matrix_market(TextSource source) {
    if (starts_as_octave_text(source) || !starts_as_matrix_market(source)) return read_number_grid(std::move(source));
    return read_matrix_market(source, Numbers::real_or_complex).as_grid();
}

Eigen::SparseMatrix<double> read_square_matrix(TextSource source) {
    const StoredMatrix stored = starts_as_octave_text(source) ? read_octave_text(source)
                                : starts_as_matrix_market(source)
                                    ? read_matrix_market(source, Numbers::real)
                                    : matrix_of_table(read_number_grid(std::move(source)));
    if (!stored.imag.empty()) fail("{}: expected real numbers, got complex ones", stored.name);
    if (stored.rows != stored.columns || stored.rows == 0)
        fail("{}: expected a square matrix, got {}x{}", stored.name, stored.rows, stored.columns);
    check_size(stored);
    Eigen::SparseMatrix<double> matrix(stored.rows, stored.columns);
    matrix.setFromTriplets(stored.real.begin(), stored.real.end());
    if (!matrix.coeffs().allFinite()) fail("{}: repeated entries sum to more than a double holds", stored.name);
    return matrix;
}

void write_matrix_market(OutputFile& file, const Eigen::MatrixXcd& matrix) {
    const bool is_real = (matrix.imag().array() == 0).all();
    file.write(formatted("%%MatrixMarket matrix array {} general\n{} {}\n", is_real ? "real" : "complex", matrix.rows(),
                         matrix.cols()));
    for (const auto& column : matrix.colwise()) {
        std::string text;
        for (const std::complex<double> entry : column) {
            const double real = entry.real() == 0 ? 0 : entry.real();  // not −0
            text += is_real ? formatted("{}\n", real) : formatted("{} {}\n", real, entry.imag());
        }
        file.write(text);
    }
}

}  // namespace paraopt::io
