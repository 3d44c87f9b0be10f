#include "io/column_role.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/io/vectors.hpp"

namespace paraopt::io {
namespace {

struct EigenvalueColumns {
    std::size_t real;
    std::optional<std::size_t> imag;
};

/// The columns that the header names, if it tells.
std::optional<EigenvalueColumns> named_columns(const NumberGrid& grid) {
    const auto columns_of = [&](std::initializer_list<ColumnRole> roles) {
        std::vector<std::size_t> columns;
        for (std::size_t j = 0; j < grid.header.size(); ++j) {
            if (contains(roles, column_role(grid.header[j]))) columns.push_back(j);
        }
        return columns;
    };
    const auto imag = columns_of({ColumnRole::imag_part});
    const auto unknown = columns_of({ColumnRole::unknown});
    auto real = columns_of({ColumnRole::value, ColumnRole::real_part});
    if (real.size() == 1 && !unknown.empty() && (grid.rows > 1 || !imag.empty())) {
        const std::string other = excerpt(grid.header[unknown[0]]);
        if (imag.empty())
            fail("{}: ambiguous: name the column {} imag if it is the imaginary part, or drop it", grid.name, other);
        grid.warn(formatted("the column {} is not used", other));
    } else if (!unknown.empty()) {
        real.insert(real.end(), unknown.begin(), unknown.end());
    }
    if (real.size() != 1 || imag.size() > 1 || (!imag.empty() && !grid.imag.empty())) return std::nullopt;
    return EigenvalueColumns{real[0], imag.empty() ? std::nullopt : std::optional(imag[0])};
}

/// Whether the column is 0, 1, 2, … or 1, 2, 3, ….
bool counts_rows(const NumberGrid& grid, std::size_t column) {
    const double first = grid.at(0, column);
    for (std::size_t i = 0; i < grid.rows; ++i) {
        if (grid.at(i, column) != first + static_cast<double>(i)) return false;
    }
    return first == 0 || first == 1;
}

/// Two columns whose names do not tell are the real and the imaginary part, unless one of them looks like a label.
void check_unnamed_parts(const NumberGrid& grid) {
    if (counts_rows(grid, 0) || (grid.rows > 2 && counts_rows(grid, 1))) {
        fail("{}: ambiguous: a column counts the rows; add the header index,eigenvalue or real,imag", grid.name);
    }
    bool may_be_multiplicities = true;
    for (std::size_t i = 0; i < grid.rows; ++i)
        may_be_multiplicities = may_be_multiplicities && grid.at(i, 1) >= 1 && std::fmod(grid.at(i, 1), 1) == 0;
    if (may_be_multiplicities || !grid.header.empty())
        grid.warn("the two columns are read as the real and the imaginary part; the header real,imag confirms that");
}

/// Whether it is the D of `[V, D] = eig(K)`.
bool is_diagonal_matrix(const NumberGrid& grid) {
    if (grid.rows != grid.columns || grid.rows < 2 || named_columns(grid)) return false;
    for (std::size_t n = 0; n < grid.real.size(); ++n) {
        const bool is_zero = grid.real[n] == 0 && (grid.imag.empty() || grid.imag[n] == 0);
        if (n % (grid.columns + 1) != 0 && !is_zero) return false;
    }
    return true;
}

/// Empty if every number is an eigenvalue.
std::optional<EigenvalueColumns> eigenvalue_columns(const NumberGrid& grid) {
    if (grid.columns == 1) return std::nullopt;
    if (const auto named = named_columns(grid)) return named;
    if (grid.rows == 1) return std::nullopt;
    if (grid.columns != 2 || !grid.imag.empty()) {
        fail("{}: expected eigenvalues in a row, a column, or two real columns, got {}x{} numbers", grid.name,
             grid.rows, grid.columns);
    }
    check_unnamed_parts(grid);
    return EigenvalueColumns{0, 1};
}

}  // namespace

std::vector<std::complex<double>> as_eigenvalues(const NumberGrid& grid) {
    if (grid.may_be_decimal_commas && grid.rows > 1) {
        fail("{}: rows such as 1,5 are ambiguous; write decimal points, or a header real,imag", grid.name);
    }
    const auto number = [&](std::size_t n) { return std::complex(grid.real[n], grid.imag.empty() ? 0 : grid.imag[n]); };
    std::vector<std::complex<double>> values;
    if (is_diagonal_matrix(grid)) {
        for (std::size_t i = 0; i < grid.rows; ++i) values.push_back(number(i * (grid.columns + 1)));
        if (grid.rows == 2 && grid.imag.empty() && grid.at(1, 1) != 0)
            grid.warn(
                "the diagonal is read as the eigenvalues; for real and imaginary parts, add the header real,imag");
    } else if (const auto columns = eigenvalue_columns(grid)) {
        for (std::size_t i = 0; i < grid.rows; ++i) {
            values.push_back(number(i * grid.columns + columns->real));
            if (columns->imag) values.back().imag(grid.at(i, *columns->imag));
        }
    } else {
        for (std::size_t n = 0; n < grid.real.size(); ++n) values.push_back(number(n));
    }
    if (grid.starts_by_counting()) {
        grid.warn(
            formatted("line {} is read as an eigenvalue, but pandas writes such a header; name the columns, or "
                      "write 0.0 for a zero",
                      grid.first_line));
    }
    return values;
}

}  // namespace paraopt::io
