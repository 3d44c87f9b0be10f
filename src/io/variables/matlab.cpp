#include "io/variables/matlab.hpp"

#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <fstream>

#include "io/variables/matio.hpp"
#include "io/variables/matlab_layout.hpp"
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

/// A path at which these bytes can be read: their own, or that of a temporary copy. No path asks for a copy.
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

Variable unreadable_variable(std::string name) {
    return {std::move(name), false, [](StoredMatrix&) {
                fail(
                    "expected a vector or a matrix, got an object, a function handle, or a struct that matio cannot "
                    "read; save its matrices on their own");
            }};
}

/// Adds a variable to the file's, or to the fields of the struct that was added last at the level above it.
void add_at_depth(std::vector<Variable>& variables, std::size_t depth, Variable variable) {
    if (depth == 0) return variables.push_back(std::move(variable));
    add_at_depth(variables.back().fields, depth - 1, std::move(variable));
}

}  // namespace

bool starts_as_matlab(std::string_view start) {
    if (start.size() < matlab_header_size) return false;
    const std::string_view order = start.substr(order_offset_in_header, 2);
    return (order == "IM" || order == "MI") &&
           (matlab_version(start) == element_version || matlab_version(start) == hdf5_version);
}

std::vector<Variable> matlab_variables(const std::shared_ptr<const std::string>& file, const std::string& path) {
    const bool has_elements = matlab_version(*file) == element_version;
    std::vector<MatlabElement> elements;
    if (has_elements)
        elements = variable_elements(std::string_view(*file).substr(matlab_header_size), matlab_order(*file));
    auto on_disk = std::make_shared<const FileOnDisk>(*file, path);
    auto entries = list_with_matio(on_disk->path(), elements.size());
    std::vector<Variable> variables;
    if (!entries && !has_elements) {
        on_disk = std::make_shared<const FileOnDisk>(*file, "");
        for (std::string& name : delete_what_stops_matio(on_disk->path()))
            variables.push_back(unreadable_variable(std::move(name)));
        entries = list_with_matio(on_disk->path(), 0);
    }
    if (!entries) fail("the .mat file is truncated or damaged");
    for (const MatioEntry& entry : *entries) {
        const MatlabElement element = has_elements ? elements[entry.place.front()] : MatlabElement();
        const auto read = [file, on_disk, element, place = entry.place](StoredMatrix& matrix) {
            check_numbers(element, std::span(place).subspan(1));
            read_with_matio(on_disk->path(), place, matrix);
        };
        const bool is_understood = !entry.name.empty() || entry.place.size() > 1;
        add_at_depth(variables, entry.place.size() - 1,
                     is_understood ? Variable{entry.name, entry.is_numeric, read}
                                   : unreadable_variable(name_of_variable(element)));
    }
    // MATLAB keeps the contents of objects in a last variable with no name.
    std::erase_if(variables, [](const Variable& variable) { return variable.name.empty(); });
    return variables;
}

}  // namespace paraopt::io
