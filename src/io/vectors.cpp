#include "paraopt/io/vectors.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt::io {

std::vector<std::complex<double>> as_eigenvalues(const NumberGrid& grid) {
    if (grid.may_be_decimal_commas && grid.rows > 1) {
        fail("{}: rows such as 1,5 are ambiguous; write decimal points, or a header real,imag", grid.name);
    }
    const auto named = [&](std::size_t column, std::string_view part) {
        return grid.header.size() == 2 && grid.header[column].find(part) != std::string::npos;
    };
    std::vector<std::complex<double>> values;
    if (grid.columns == 2 && grid.imag.empty() && (grid.rows > 1 || named(0, "im") || named(1, "im"))) {
        for (const std::string_view label : {"index", "mode", "number"}) {
            if (named(0, label)) fail("{}: two columns are the real and imaginary part; drop the {}", grid.name, label);
        }
        const std::size_t imag = named(0, "im") && !named(1, "im") ? 0 : 1;
        for (std::size_t i = 0; i < grid.rows; ++i) values.emplace_back(grid.at(i, 1 - imag), grid.at(i, imag));
        return values;
    }
    if (grid.rows > 1 && grid.columns > 1) {
        fail("{}: expected eigenvalues in a row, a column, or two real columns, got {}x{} numbers", grid.name,
             grid.rows, grid.columns);
    }
    for (std::size_t i = 0; i < grid.real.size(); ++i) {
        values.emplace_back(grid.real[i], grid.imag.empty() ? 0 : grid.imag[i]);
    }
    return values;
}

std::vector<double> as_vector(NumberGrid grid, std::size_t size) {
    grid.require_real();
    grid.drop_counting_header(grid.columns == 1 ? size : 1);
    if ((grid.rows > 1 && grid.columns > 1) || grid.real.size() != size) {
        fail("{}: expected {} numbers in a row or a column, as K is {}x{}, got {}x{}{}", grid.name, size, size, size,
             grid.rows, grid.columns, grid.may_be_decimal_commas ? "; write decimal points, not commas" : "");
    }
    return std::move(grid.real);
}

}  // namespace paraopt::io
