#pragma once

// What the binary formats have in common: arrays of machine numbers, and the ways they make up a matrix.

#include <span>
#include <string_view>

#include "io/stored_matrix.hpp"

namespace paraopt::io {

/// `count` bytes from `offset`. Throws if the data end before that.
[[nodiscard]] std::string_view bytes_at(std::string_view bytes, std::uint64_t offset, std::uint64_t count);

enum class ByteOrder { little, big };

/// The unsigned integer in up to eight bytes.
[[nodiscard]] std::uint64_t unsigned_in(std::string_view bytes, ByteOrder order = ByteOrder::little);

/// A view of real numbers as a machine stores them.
struct PackedNumbers {
    enum class Kind { floating, signed_whole, unsigned_whole };

    std::string_view bytes;
    Kind kind = Kind::floating;
    std::size_t width = sizeof(double);
    ByteOrder order = ByteOrder::little;
    std::size_t stride = width;  ///< twice the width where real and imaginary parts alternate

    [[nodiscard]] std::size_t size() const { return (bytes.size() + stride - width) / stride; }
    /// Throws past the end.
    [[nodiscard]] double at(std::size_t index) const;
    /// The same, but throws unless it is a whole number from `least` to `most`.
    [[nodiscard]] std::int64_t index_at(std::size_t index, std::int64_t least, std::int64_t most) const;
};

/// The entries of a matrix, real or complex.
struct PackedValues {
    PackedNumbers real;
    PackedNumbers imag = {};  ///< empty if all are real

    /// Puts the value number `index` at (row, column). Throws if it is not finite.
    void copy(std::size_t index, StoredMatrix& matrix, std::int64_t row, std::int64_t column) const;
};

/// Takes an array's dimensions, of which any past the second must be 1. One dimension is a flat vector.
void set_shape(StoredMatrix& matrix, std::span<const std::uint64_t> dimensions);

/// Throws if a dense array of the matrix's shape is too large to unpack.
void check_dense_size(const StoredMatrix& matrix);

enum class Major { rows, columns };

void fill_dense(StoredMatrix& matrix, const PackedValues& values, Major major);

/// Compressed sparse rows or columns. The entries of line i are those from starts[i] up to starts[i + 1].
struct CompressedLines {
    PackedNumbers starts;
    PackedNumbers indices;
    Major major;
    std::int64_t block_rows = 1;  ///< each entry may be a dense block, stored by rows
    std::int64_t block_columns = 1;
};

void fill_compressed(StoredMatrix& matrix, const PackedValues& values, const CompressedLines& lines);

}  // namespace paraopt::io
