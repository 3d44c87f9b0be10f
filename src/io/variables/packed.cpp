#include "io/variables/packed.hpp"

#include <bit>
#include <cmath>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"

namespace paraopt::io {

std::string_view bytes_at(std::string_view bytes, std::uint64_t offset, std::uint64_t count) {
    if (offset > bytes.size() || count > bytes.size() - offset) fail("the file is truncated or damaged");
    return bytes.substr(offset, count);
}

std::uint64_t unsigned_in(std::string_view bytes, ByteOrder order) {
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < bytes.size(); ++i)
        value = value << 8U | static_cast<unsigned char>(bytes[order == ByteOrder::big ? i : bytes.size() - 1 - i]);
    return value;
}

double PackedNumbers::at(std::size_t index) const {
    const std::uint64_t bits = unsigned_in(bytes_at(bytes, index * stride, width), order);
    if (kind == Kind::unsigned_whole) return static_cast<double>(bits);
    if (kind == Kind::floating)
        return width == sizeof(double) ? std::bit_cast<double>(bits)
                                       : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    const std::uint64_t sign = std::uint64_t{1} << (8 * width - 1);
    return static_cast<double>(static_cast<std::int64_t>((bits ^ sign) - sign));
}

std::int64_t PackedNumbers::index_at(std::size_t index, std::int64_t least, std::int64_t most) const {
    const double value = at(index);
    if (!(value >= static_cast<double>(least) && value <= static_cast<double>(most)) || value != std::floor(value))
        fail("the sparse matrix is damaged: expected an index from {} to {}, got {}", least, most, value);
    return static_cast<std::int64_t>(value);
}

void PackedValues::copy(std::size_t index, StoredMatrix& matrix, std::int64_t row, std::int64_t column) const {
    const std::complex value(real.at(index), imag.bytes.empty() ? 0 : imag.at(index));
    if (!matrix.takes(value))
        fail("row {}, column {}: expected a finite number, got {}", row + 1, column + 1, value.real() + value.imag());
    matrix.add(row, column, value);
}

void set_shape(StoredMatrix& matrix, std::span<const std::uint64_t> dimensions) {
    for (std::size_t i = 0; i < dimensions.size(); ++i) {
        if (i >= 2 && dimensions[i] != 1) fail("expected a vector or a matrix, got {} dimensions", dimensions.size());
        if (dimensions[i] > max_matrix_rows) fail("a matrix has at most {} rows and columns", max_matrix_rows);
    }
    matrix.rows = dimensions.empty() ? 1 : static_cast<std::int64_t>(dimensions[0]);
    matrix.columns = dimensions.size() < 2 ? 1 : static_cast<std::int64_t>(dimensions[1]);
    matrix.is_flat = dimensions.size() == 1;
}

void check_dense_size(const StoredMatrix& matrix) {
    const auto cells = static_cast<std::size_t>(matrix.rows * matrix.columns);
    if (cells > max_grid_cells) fail("more than {} numbers; store it as a sparse matrix", max_grid_cells);
    require_memory(static_cast<double>(cells * (sizeof(double) + sizeof(StoredMatrix::Entry))), "the matrix");
}

void fill_dense(StoredMatrix& matrix, const PackedValues& values, Major major) {
    check_dense_size(matrix);
    const auto [rows, columns] = std::pair(matrix.rows, matrix.columns);
    const bool by_rows = major == Major::rows;
    for (std::int64_t n = 0; n < rows * columns; ++n)
        values.copy(n, matrix, by_rows ? n / columns : n % rows, by_rows ? n % columns : n / rows);
}

void fill_compressed(StoredMatrix& matrix, const PackedValues& values, const CompressedLines& lines) {
    const auto [starts, indices, major, height, width] = lines;
    const bool by_rows = major == Major::rows;
    if (height < 1 || width < 1 || matrix.rows % height != 0 || matrix.columns % width != 0)
        fail("the sparse matrix is damaged: its blocks do not fit its shape");
    const std::int64_t line_count = by_rows ? matrix.rows / height : matrix.columns / width;
    const std::int64_t line_length = by_rows ? matrix.columns / width : matrix.rows / height;
    if (std::ssize(starts) != line_count + 1) fail("the sparse matrix is damaged: its pointers do not fit its shape");
    require_memory(static_cast<double>(values.real.size() * sizeof(StoredMatrix::Entry)), "the matrix");
    std::int64_t entry = starts.index_at(0, 0, 0);
    std::size_t value = 0;
    for (std::int64_t line = 0; line < line_count; ++line) {
        for (const std::int64_t end = starts.index_at(line + 1, entry, std::ssize(indices)); entry < end; ++entry) {
            const std::int64_t index = indices.index_at(entry, 0, line_length - 1);
            const std::int64_t top = (by_rows ? line : index) * height;
            const std::int64_t left = (by_rows ? index : line) * width;
            for (std::int64_t n = 0; n < height * width; ++n)
                values.copy(value++, matrix, top + n / width, left + n % width);
        }
    }
}

}  // namespace paraopt::io
