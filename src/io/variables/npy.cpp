#include "io/variables/npy.hpp"

#include <utility>

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

/// The header from the start of the value of `key`. Empty if it has no such key.
std::string_view npy_entry(std::string_view header, std::string_view key) {
    const std::size_t place = std::min(header.find(formatted("'{}'", key)), header.find(formatted("\"{}\"", key)));
    const std::size_t colon = header.find(':', place);
    return colon == std::string_view::npos ? std::string_view() : trim(header.substr(colon + 1));
}

/// Such as <f8: the byte order, a letter for the kind, and the width. Empty for records.
std::string npy_type(std::string_view header) {
    const std::string_view entry = npy_entry(header, "descr");
    return entry.find_first_of("'\"") == 0 ? std::string(split(entry, "'\"")[1]) : "";
}

bool is_number_type(std::string_view type) {
    return type.size() > 2 && contains(std::string_view("<>|"), type[0]) &&
           contains(std::string_view("biufc"), type[1]);
}

std::vector<std::uint64_t> npy_shape(std::string_view header) {
    const std::string_view entry = npy_entry(header, "shape");
    if (!entry.starts_with('(') || !contains(entry, ')')) fail("the .npy header has no shape");
    std::vector<std::uint64_t> shape;
    for (const std::string_view item : split(entry.substr(1, entry.find(')') - 1), ",L")) {  // Python 2 wrote 3L
        if (trim(item).empty()) continue;
        const auto size = parse_whole(trim(item));
        if (!size || *size < 0) fail("the .npy header has the size {}", excerpt(item));
        shape.push_back(static_cast<std::uint64_t>(*size));
    }
    return shape;
}

}  // namespace

NpyArray::NpyArray(std::string file) : file_(std::move(file)) {
    constexpr std::size_t version_offset = 6;
    constexpr std::size_t length_offset = 8;
    if (!starts_as_npy(file_)) fail("expected a .npy array");
    const std::uint64_t version = unsigned_in(bytes_at(file_, version_offset, 1));
    if (version < 1 || version > 3) fail("expected version 1 to 3 of .npy, got {}", version);
    const std::size_t length_width = version == 1 ? 2 : 4;
    const std::string_view header =
        bytes_at(file_, length_offset + length_width, unsigned_in(bytes_at(file_, length_offset, length_width)));
    data_offset_ = length_offset + length_width + header.size();
    type_ = npy_type(header);
    shape_ = npy_shape(header);
    const std::string_view order = npy_entry(header, "fortran_order");
    if (!order.starts_with("True") && !order.starts_with("False")) fail("the .npy header has no fortran_order");
    major_ = order.starts_with("True") ? Major::columns : Major::rows;
}

PackedValues NpyArray::values() const {
    using enum PackedNumbers::Kind;
    if (type_.size() > 1 && type_[1] == 'O') {
        fail(
            "it holds pickled objects, which are never read; save a sparse matrix with scipy.sparse.save_npz, or "
            "several with scipy.io.savemat");
    }
    if (!is_number_type(type_))
        fail("expected numbers, got {}", type_.empty() ? "records" : "the type " + excerpt(type_));
    if (!contains(words("b1 i1 i2 i4 i8 u1 u2 u4 u8 f4 f8 c8 c16"), type_.substr(1)))
        fail("cannot read the type {}; convert it with astype(float)", excerpt(type_));
    const bool is_complex = type_[1] == 'c';
    const std::size_t stride = std::stoul(type_.substr(2));
    const std::string_view data = std::string_view(file_).substr(data_offset_);
    auto expected = static_cast<double>(stride);
    for (const std::uint64_t size : shape_) expected *= static_cast<double>(size);
    if (expected != static_cast<double>(data.size()))
        fail("the file is truncated or damaged: its header gives {} bytes of data, and it has {}", expected,
             data.size());
    PackedValues values = {{.bytes = data,
                            .kind = is_complex || type_[1] == 'f' ? floating
                                    : type_[1] == 'i'             ? signed_whole
                                                                  : unsigned_whole,
                            .width = is_complex ? stride / 2 : stride,
                            .order = type_[0] == '>' ? ByteOrder::big : ByteOrder::little,
                            .stride = stride}};
    if (is_complex && !data.empty()) {
        values.imag = values.real;
        values.imag.bytes.remove_prefix(values.real.width);
    }
    return values;
}

std::string NpyArray::text() const {
    std::string letters = file_.substr(data_offset_);
    std::erase(letters, '\0');
    return letters;
}

bool NpyArray::is_none() const {
    // The pickle of an object array ends with the list of its items. Here that is empty (]), and None (N) is added (a).
    constexpr std::size_t ending = 16;
    const std::string_view end = std::string_view(file_).substr(file_.size() - std::min(ending, file_.size()));
    return type_.ends_with('O') && shape_.empty() && end.find("Nat", end.find(']')) != std::string_view::npos;
}

void NpyArray::order_by_rows() {
    if (std::exchange(major_, Major::rows) == Major::rows) return;
    const PackedNumbers numbers = values().real;
    const std::string by_columns(numbers.bytes);
    for (std::size_t from = 0; from < numbers.size(); ++from) {
        std::size_t to = 0;
        std::size_t rest = from;
        for (const std::uint64_t size : shape_) {
            to = to * size + rest % size;
            rest /= size;
        }
        by_columns.copy(&file_[data_offset_ + to * numbers.stride], numbers.stride, from * numbers.stride);
    }
}

void NpyArray::read_into(StoredMatrix& matrix) const {
    if (is_none()) return;  // as empty as MATLAB's []
    const PackedValues entries = values();
    set_shape(matrix, shape_);
    fill_dense(matrix, entries, major_);
}

bool holds_numbers(std::string_view start) { return starts_as_npy(start) && is_number_type(npy_type(start)); }

std::vector<Variable> npy_variables(const std::shared_ptr<const std::string>& file) {
    return {{.read = [file](StoredMatrix& matrix) { NpyArray(*file).read_into(matrix); }}};
}

}  // namespace paraopt::io
