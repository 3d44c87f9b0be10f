#include "io/variables/npz.hpp"

#include <map>

#include "io/variables/npy.hpp"
#include "io/variables/zip.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

using NpzMembers = std::map<std::string, ZipMember>;

NpyArray sparse_part(const NpzMembers& members, const std::string& name) {
    if (!members.contains(name)) fail("the sparse matrix has no array {}", name);
    NpyArray array(members.at(name).unpack());
    array.order_by_rows();
    return array;
}

void fill_coordinates(StoredMatrix& matrix, const PackedValues& values, const NpzMembers& members) {
    const NpyArray row_array = sparse_part(members, "row");
    const NpyArray column_array = sparse_part(members, "col");
    const PackedNumbers rows = row_array.numbers();
    const PackedNumbers columns = column_array.numbers();
    if (rows.size() != values.real.size() || columns.size() != rows.size())
        fail("the sparse matrix is damaged: its arrays differ in length");
    for (std::size_t n = 0; n < rows.size(); ++n)
        values.copy(n, matrix, rows.index_at(n, 0, matrix.rows - 1), columns.index_at(n, 0, matrix.columns - 1));
}

/// data[d, j] is the entry of column j that lies offsets[d] places above the diagonal.
void fill_diagonals(StoredMatrix& matrix, const NpyArray& data, const NpzMembers& members) {
    const NpyArray offset_array = sparse_part(members, "offsets");
    const PackedNumbers offsets = offset_array.numbers();
    const PackedValues values = data.values();
    if (data.shape().size() != 2 || data.shape()[0] != offsets.size())
        fail("the sparse matrix is damaged: its arrays differ in length");
    const std::uint64_t length = data.shape()[1];
    for (std::size_t d = 0; d < offsets.size(); ++d) {
        const std::int64_t offset = offsets.index_at(d, -max_matrix_rows, max_matrix_rows);
        const std::int64_t end = std::min({static_cast<std::int64_t>(length), matrix.columns, matrix.rows + offset});
        for (std::int64_t j = std::max<std::int64_t>(offset, 0); j < end; ++j)
            values.copy(d * length + j, matrix, j - offset, j);
    }
}

/// Repeated entries add up, and True plus True is True.
void drop_repeats(std::vector<StoredMatrix::Entry>& entries) {
    const auto place = [](const StoredMatrix::Entry& entry) { return std::pair(entry.i, entry.j); };
    std::ranges::sort(entries, {}, place);
    const auto is_same_place = [&](const auto& a, const auto& b) { return place(a) == place(b); };
    entries.erase(std::unique(entries.begin(), entries.end(), is_same_place), entries.end());
}

void fill_by_format(const NpzMembers& members, const NpyArray& data, StoredMatrix& matrix) {
    const NpyArray shape_array = sparse_part(members, "shape");
    const PackedNumbers shape = shape_array.numbers();
    if (shape.size() != 2) fail("expected a sparse matrix of two dimensions, got {}", shape.size());
    matrix.rows = shape.index_at(0, 0, max_matrix_rows);
    matrix.columns = shape.index_at(1, 0, max_matrix_rows);
    const std::string format = sparse_part(members, "format").text();
    require_memory(static_cast<double>(data.numbers().size() * sizeof(StoredMatrix::Entry)), "the matrix");
    if (format == "coo") return fill_coordinates(matrix, data.values(), members);
    if (format == "dia") return fill_diagonals(matrix, data, members);
    if (!contains(words("csr csc bsr"), format)) fail("unknown sparse format {}", excerpt(format));
    if (data.shape().size() != (format == "bsr" ? 3U : 1U))
        fail("the sparse matrix is damaged: its data have the wrong shape");
    const NpyArray starts = sparse_part(members, "indptr");
    const NpyArray indices = sparse_part(members, "indices");
    CompressedLines lines = {starts.numbers(), indices.numbers(), format == "csc" ? Major::columns : Major::rows};
    if (format == "bsr") {
        lines.block_rows = static_cast<std::int64_t>(data.shape()[1]);
        lines.block_columns = static_cast<std::int64_t>(data.shape()[2]);
    }
    fill_compressed(matrix, data.values(), lines);
}

void read_scipy_sparse(const NpzMembers& members, StoredMatrix& matrix) {
    const NpyArray data = sparse_part(members, "data");
    fill_by_format(members, data, matrix);
    if (data.is_logical()) drop_repeats(matrix.real);
}

}  // namespace

bool starts_as_npz(std::string_view start) {
    constexpr std::size_t name_length_offset = 26;
    constexpr std::size_t name_offset = 30;
    if (!start.starts_with("PK\3\4") || start.size() < name_offset) return false;
    return start.substr(name_offset, unsigned_in(start.substr(name_length_offset, 2))).ends_with(".npy");
}

std::vector<Variable> npz_variables(const std::shared_ptr<const std::string>& file) {
    NpzMembers members;
    for (const ZipMember& member : zip_members(*file)) {
        if (member.name.ends_with(".npy")) members[member.name.substr(0, member.name.rfind('.'))] = member;
    }
    // Each reader holds `file`, since the members are views of it.
    if (members.contains("format") && members.contains("shape") && members.contains("data"))
        return {{.read = [file, members](StoredMatrix& matrix) { read_scipy_sparse(members, matrix); }}};
    std::vector<Variable> variables;
    for (const auto& [name, member] : members) {
        variables.push_back({name, holds_numbers(member.start()), [file, array = member](StoredMatrix& matrix) {
                                 NpyArray(array.unpack()).read_into(matrix);
                             }});
    }
    return variables;
}

}  // namespace paraopt::io
