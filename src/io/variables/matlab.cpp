#include "io/variables/matlab.hpp"

#include <unistd.h>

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

ByteOrder matlab_order(std::string_view file) {
    return file[order_offset_in_header] == 'M' ? ByteOrder::big : ByteOrder::little;
}

std::uint64_t matlab_version(std::string_view file) {
    return unsigned_in(file.substr(version_offset_in_header, 2), matlab_order(file));
}

/// The zlib stream of each element, or nothing for one that is not compressed. Throws if the file is cut short, which
/// matio would pass over.
std::vector<std::string_view> element_streams(std::string_view file) {
    constexpr std::uint64_t compressed_type = 15;
    constexpr std::size_t field = 4;
    std::vector<std::string_view> streams;
    for (std::size_t offset = matlab_header_size; offset < file.size();) {
        const std::uint64_t type = unsigned_in(bytes_at(file, offset, field), matlab_order(file));
        const std::uint64_t size = unsigned_in(bytes_at(file, offset + field, field), matlab_order(file));
        if (type == 0 && size == 0) break;  // padding
        const std::string_view body = bytes_at(file, offset + 2 * field, size);
        streams.push_back(type == compressed_type ? body : std::string_view());
        offset += 2 * field + size;
    }
    return streams;
}

/// matio neither limits what it unpacks nor reads on to the checksum, so damage could pass as other numbers.
void check_stream(std::string_view stream) {
    if (stream.empty()) return;
    Inflater inflater(Inflater::Wrapper::zlib);
    inflater.feed(std::string(stream));
    std::uint64_t size = 0;
    for (std::string piece = inflater.next(); !piece.empty(); piece = inflater.next()) {
        size += piece.size();
        if (size > max_unpacked_bytes) fail("it would unpack to more than {} bytes", max_unpacked_bytes);
    }
    if (!inflater.is_complete()) fail("the compressed data is truncated");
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
    auto streams = matlab_version(*file) == element_version ? element_streams(*file) : std::vector<std::string_view>();
    const auto on_disk = std::make_shared<const FileOnDisk>(*file, path);
    const std::vector<MatioEntry> entries = list_with_matio(on_disk->path(), streams.size());
    streams.resize(entries.size());
    std::vector<Variable> variables;
    for (std::size_t place = 0; place < entries.size(); ++place) {
        const auto read = [file, on_disk, place, stream = streams[place]](StoredMatrix& matrix) {
            check_stream(stream);
            read_with_matio(on_disk->path(), place, matrix);
        };
        // A variable with no name may be an object, or a B that damage has hidden.
        if (entries[place].name.empty()) check_stream(streams[place]);
        if (!entries[place].name.empty()) variables.push_back({entries[place].name, entries[place].is_numeric, read});
    }
    return variables;
}

}  // namespace paraopt::io
