#include "paraopt/io/matrix_market.hpp"

#include "io/matrix_file.hpp"
#include "io/triplets.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::io {

NumberGrid read_grid_or_matrix_market(TextSource source, std::string_view variable) {
    WarningHandler on_warning = source.warning_handler();
    FileNumbers numbers = read_file_numbers(std::move(source), variable, Numbers::real_or_complex);
    if (auto* table = std::get_if<NumberGrid>(&numbers)) return std::move(*table);
    NumberGrid grid = std::get<StoredMatrix>(numbers).as_grid();
    grid.on_warning = std::move(on_warning);
    return grid;
}

Eigen::SparseMatrix<double> read_square_matrix(TextSource source, std::string_view variable) {
    FileNumbers numbers = read_file_numbers(std::move(source), variable, Numbers::real);
    auto* grid = std::get_if<NumberGrid>(&numbers);
    if (grid == nullptr) return square_matrix_of(std::get<StoredMatrix>(numbers));
    grid->require_real();
    grid->drop_counting_header(grid->columns);
    const auto listed = matrix_of_triplets(*grid);
    return listed ? square_matrix_of(*listed) : square_matrix_of(dense_matrix_of(*grid));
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
