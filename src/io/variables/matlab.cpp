#include "io/variables/matlab.hpp"

#include <unistd.h>

#include <array>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "io/codecs.hpp"
#include "io/variables/matio.hpp"
#include "io/variables/packed.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::io {
namespace {

// The header ends with two bytes of version, and two that show the byte order.
constexpr std::size_t version_offset_in_header = 124;
constexpr std::size_t order_offset_in_header = 126;
constexpr std::uint64_t element_version = 0x100;
constexpr std::uint64_t hdf5_version = 0x200;
constexpr std::uint64_t compressed_element = 15;

ByteOrder matlab_order(std::string_view file) {
    return file[order_offset_in_header] == 'M' ? ByteOrder::big : ByteOrder::little;
}

std::uint64_t matlab_version(std::string_view file) {
    return unsigned_in(file.substr(version_offset_in_header, 2), matlab_order(file));
}

/// A type, a length and a body. It holds a variable, whose parts are elements in turn.
struct MatlabElement {
    std::uint64_t type = 0;
    std::string_view body;
};

/// Takes the first element off `bytes`. Throws if it is cut short, which matio would pass over.
MatlabElement take_element(std::string_view& bytes, ByteOrder order) {
    constexpr std::size_t field = 4;
    constexpr std::uint64_t half_field = 0x10000;
    const std::uint64_t first = unsigned_in(bytes_at(bytes, 0, field), order);
    const std::string_view second = bytes_at(bytes, field, field);
    if (first >= half_field) {  // a short body takes the place of the length, which shares the type's field
        bytes.remove_prefix(2 * field);
        return {first % half_field, bytes_at(second, 0, first / half_field)};
    }
    const MatlabElement element = {first, bytes_at(bytes, 2 * field, unsigned_in(second, order))};
    const std::size_t padding = first == compressed_element ? 0 : -element.body.size() % (2 * field);
    bytes.remove_prefix(std::min(bytes.size(), 2 * field + element.body.size() + padding));
    return element;
}

std::vector<MatlabElement> variable_elements(std::string_view file) {
    std::vector<MatlabElement> elements;
    for (std::string_view rest = file.substr(matlab_header_size);
         rest.find_first_not_of('\0') != std::string_view::npos;)
        elements.push_back(take_element(rest, matlab_order(file)));
    return elements;
}

/// Passes the unpacked pieces to `take`. matio does not read on to the checksum, so damage could pass as other numbers.
void unpack_element(std::string_view stream, const std::function<void(const std::string&)>& take) {
    Inflater inflater(Inflater::Wrapper::zlib);
    inflater.feed(std::string(stream));
    for (std::string piece = inflater.next(); !piece.empty(); piece = inflater.next()) take(piece);
    if (!inflater.is_complete()) fail("the compressed data is truncated");
}

/// Nor does it check that a dense array has as many numbers as its shape says. Octave 7 writes a sparse logical matrix
/// as a dense one, whose indices would then pass as its values.
void check_element(MatlabElement element, ByteOrder order) {
    constexpr std::uint64_t first_dense_class = 6;
    constexpr std::uint64_t last_dense_class = 15;
    constexpr std::array<std::size_t, 14> type_widths = {0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
    std::string unpacked;
    if (element.type == compressed_element)
        unpack_element(element.body, [&](const std::string& piece) { append_unpacked(unpacked, piece); });
    if (std::string_view inner = unpacked; !inner.empty()) element = take_element(inner, order);
    std::string_view parts = element.body;
    if (parts.empty()) return;
    const std::uint64_t array_class = unsigned_in(bytes_at(take_element(parts, order).body, 0, 4), order) % 0x100;
    if (array_class < first_dense_class || array_class > last_dense_class) return;
    const PackedNumbers shape = {take_element(parts, order).body, PackedNumbers::Kind::signed_whole, 4, order};
    double count = 1;
    for (std::size_t i = 0; i < shape.size(); ++i) count *= shape.at(i);
    take_element(parts, order);                     // the name
    for (int taken = 0; !parts.empty(); ++taken) {  // the real and the imaginary part
        const auto [type, body] = take_element(parts, order);
        if (taken == 2 || type >= type_widths.size() ||
            count * static_cast<double>(type_widths.at(type)) != static_cast<double>(body.size()))
            fail("its numbers do not fit its shape; if it is a sparse logical matrix from Octave, save double() of it");
    }
}

/// A path at which these bytes can be read: their own, or that of a temporary copy.
class FileOnDisk {
  public:
    FileOnDisk(const std::string& bytes, const std::string& path) : path_(path) {
        std::error_code ignored;
        if (std::filesystem::file_size(path, ignored) == bytes.size()) return;
        path_ = std::filesystem::temp_directory_path(ignored) / "paraopt-XXXXXX";
        const int descriptor = mkstemp(path_.data());
        if (descriptor < 0) fail("cannot make a temporary copy: {}", std::strerror(errno));
        close(descriptor);
        is_copy_ = true;
        if (std::ofstream(path_, std::ios::binary) << bytes << std::flush) return;
        unlink(path_.c_str());
        fail("cannot write a temporary copy to {}", path_);
    }
    FileOnDisk(const FileOnDisk&) = delete;
    FileOnDisk& operator=(const FileOnDisk&) = delete;
    ~FileOnDisk() {
        if (is_copy_) unlink(path_.c_str());
    }

    [[nodiscard]] const std::string& path() const { return path_; }

  private:
    std::string path_;
    bool is_copy_ = false;
};

}  // namespace

bool starts_as_matlab(std::string_view start) {
    if (start.size() < matlab_header_size) return false;
    const std::string_view order = start.substr(order_offset_in_header, 2);
    return (order == "IM" || order == "MI") &&
           (matlab_version(start) == element_version || matlab_version(start) == hdf5_version);
}

std::vector<Variable> matlab_variables(const std::shared_ptr<const std::string>& file, const std::string& path) {
    constexpr std::size_t quickly_checked = 10'000'000;
    auto elements = matlab_version(*file) == element_version ? variable_elements(*file) : std::vector<MatlabElement>();
    const auto on_disk = std::make_shared<const FileOnDisk>(*file, path);
    const std::vector<MatioEntry> entries = list_with_matio(on_disk->path(), elements.size());
    elements.resize(entries.size());
    std::vector<Variable> variables;
    for (std::size_t place = 0; place < entries.size(); ++place) {
        const auto read = [file, on_disk, place, element = elements[place]](StoredMatrix& matrix) {
            check_element(element, matlab_order(*file));
            read_with_matio(on_disk->path(), place, matrix);
        };
        // Damage to a name would hide a B that is merely optional, so even an extra must pass its checksum.
        if (elements[place].type == compressed_element && elements[place].body.size() < quickly_checked)
            unpack_element(elements[place].body, [](const std::string&) {});
        if (!entries[place].name.empty()) variables.push_back({entries[place].name, entries[place].is_numeric, read});
    }
    return variables;
}

}  // namespace paraopt::io
