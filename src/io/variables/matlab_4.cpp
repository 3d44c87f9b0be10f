#include "io/variables/matlab_4.hpp"

#include <array>

#include "io/variables/packed.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::io {
namespace {

struct Version4Heading {
    enum class Form { full, text, sparse };

    Form form;
    PackedNumbers layout;  ///< with no bytes yet
    std::array<std::uint64_t, 2> shape;
    bool is_complex;
    std::string_view name;
    std::size_t length;  ///< of the heading and the name
};

/// Nothing if no variable starts here.
std::optional<Version4Heading> version_4_heading(std::string_view bytes) {
    using enum PackedNumbers::Kind;
    constexpr std::size_t field = 4;
    constexpr std::size_t name_offset = 5 * field;
    constexpr std::uint64_t longest_name = 100;
    constexpr std::array<std::pair<PackedNumbers::Kind, std::size_t>, 6> precisions = {
        {{floating, 8}, {floating, 4}, {signed_whole, 4}, {signed_whole, 2}, {unsigned_whole, 2}, {unsigned_whole, 1}}};
    if (bytes.size() <= name_offset) return std::nullopt;
    for (const ByteOrder order : {ByteOrder::little, ByteOrder::big}) {
        const auto number = [&](std::size_t i) { return unsigned_in(bytes.substr(i * field, field), order); };
        // The four digits of the type are the byte order, a zero, the precision, and the form.
        const std::uint64_t type = number(0);
        const std::uint64_t precision = type / 10 % 100;
        const std::uint64_t name_length = number(4);  // with its closing NUL
        if (type / 1000 != (order == ByteOrder::big ? 1 : 0) || precision >= precisions.size() || type % 10 > 2 ||
            number(3) > 1 || name_length < 2 || name_length > longest_name ||
            bytes.find('\0', name_offset) != name_offset + name_length - 1)
            continue;
        return Version4Heading{static_cast<Version4Heading::Form>(type % 10),
                               {{}, precisions.at(precision).first, precisions.at(precision).second, order},
                               {number(1), number(2)},
                               number(3) == 1,
                               bytes.substr(name_offset, name_length - 1),
                               name_offset + name_length};
    }
    return std::nullopt;
}

/// A sparse matrix is a table of rows, columns, values, and perhaps imaginary parts. Its last line is the shape.
void fill_from_triplets(StoredMatrix& matrix, const PackedNumbers& table, std::array<std::uint64_t, 2> shape) {
    const auto [lines, width] = shape;
    if (lines == 0 || width < 3 || width > 4) fail("the sparse matrix is damaged");
    const auto column = [&, count = lines](std::size_t j) {
        PackedNumbers part = table;
        part.bytes = table.bytes.substr(j * count * table.width, count * table.width);
        return part;
    };
    matrix.rows = column(0).index_at(lines - 1, 0, max_matrix_rows);
    matrix.columns = column(1).index_at(lines - 1, 0, max_matrix_rows);
    const PackedValues values = {column(2), column(3)};
    for (std::size_t n = 0; n + 1 < lines; ++n)
        values.copy(n, matrix, column(0).index_at(n, 1, matrix.rows) - 1, column(1).index_at(n, 1, matrix.columns) - 1);
}

}  // namespace

bool starts_as_matlab_4(std::string_view start) { return version_4_heading(start).has_value(); }

std::vector<Variable> matlab_4_variables(const std::shared_ptr<const std::string>& file) {
    using Form = Version4Heading::Form;
    std::vector<Variable> variables;
    for (std::string_view rest = *file; !rest.empty();) {
        const auto heading = version_4_heading(rest);
        if (!heading) fail("the file is truncated or damaged");
        rest.remove_prefix(heading->length);
        const auto take_part = [&] {
            PackedNumbers part = heading->layout;
            const std::uint64_t count = std::min<std::uint64_t>(heading->shape[0] * heading->shape[1], file->size());
            part.bytes = bytes_at(rest, 0, count * part.width);
            rest.remove_prefix(part.bytes.size());
            return part;
        };
        const PackedValues values = {take_part(), heading->is_complex ? take_part() : PackedNumbers()};
        // The reader holds `file`, since the values are views of it.
        const auto read = [file, values, form = heading->form, shape = heading->shape](StoredMatrix& matrix) {
            if (form == Form::text) fail("expected a vector or a matrix, got text");
            if (form == Form::sparse) return fill_from_triplets(matrix, values.real, shape);
            set_shape(matrix, shape);
            fill_dense(matrix, values, Major::columns);
        };
        variables.push_back({std::string(heading->name), heading->form != Form::text, read});
    }
    return variables;
}

}  // namespace paraopt::io
