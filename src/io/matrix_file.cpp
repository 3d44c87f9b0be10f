#include "io/matrix_file.hpp"

#include "io/variables/variables.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

/// A size line alone must not cost gigabytes and minutes.
void check_entry_count(const StoredMatrix& matrix) {
    constexpr std::int64_t large = 100'000;
    constexpr std::int64_t most_rows_an_entry = 100;
    if (matrix.rows > large && matrix.rows > most_rows_an_entry * std::ssize(matrix.real))
        fail("{}: {} rows with only {} entries; is the size right?", matrix.name, matrix.rows, matrix.real.size());
}

}  // namespace

FileNumbers read_file_numbers(TextSource source, std::string_view variable, Numbers allowed) {
    if (const auto variables = Variables::of(source)) return variables->read(variable);
    if (!variable.empty())
        fail("{}: no variable {}; only .mat, .npz and Octave files have them", source.name(), excerpt(variable));
    if (starts_as_matrix_market(source)) return read_matrix_market(source, allowed);
    return read_number_grid(std::move(source));
}

StoredMatrix dense_matrix_of(const NumberGrid& grid) {
    grid.require_real();
    grid.warn_if_labels_are_shuffled();
    StoredMatrix matrix = {grid.name, static_cast<std::int64_t>(grid.rows), static_cast<std::int64_t>(grid.columns)};
    auto value = grid.real.begin();
    for (std::int64_t i = 0; i < matrix.rows; ++i) {
        for (std::int64_t j = 0; j < matrix.columns; ++j) matrix.add(i, j, *value++);
    }
    return matrix;
}

Eigen::SparseMatrix<double> sparse_matrix_of(const StoredMatrix& stored) {
    constexpr double working_copies = 4;
    if (!stored.imag.empty()) fail("{}: expected real numbers, got complex ones", stored.name);
    require_memory(
        working_copies * static_cast<double>(sizeof(int) * stored.rows + sizeof(double) * stored.real.size()),
        stored.name);
    Eigen::SparseMatrix<double> matrix(stored.rows, stored.columns);
    matrix.setFromTriplets(stored.real.begin(), stored.real.end());
    if (!matrix.coeffs().allFinite()) fail("{}: repeated entries sum to more than a double holds", stored.name);
    return matrix;
}

Eigen::SparseMatrix<double> square_matrix_of(const StoredMatrix& stored) {
    if (stored.rows != stored.columns || stored.rows == 0)
        fail("{}: expected a square matrix, got {}x{}", stored.name, stored.rows, stored.columns);
    check_entry_count(stored);
    return sparse_matrix_of(stored);
}

}  // namespace paraopt::io
