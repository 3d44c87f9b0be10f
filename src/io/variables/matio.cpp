#include "io/variables/matio.hpp"

#include "paraopt/detail/format.hpp"

#ifdef PARAOPT_MATIO_LIBRARY

#include <dlfcn.h>
#include <matio.h>

#include <bit>
#include <cstring>
#include <filesystem>

#include "io/variables/packed.hpp"
#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

class Matio {
  public:
    /// A function of matio, or of a library that it has loaded.
    template <class Function>
    Function find(const char* name) const {
        void* address = handle_ == nullptr ? nullptr : dlsym(handle_, name);
        if (address == nullptr) fail("reading a .mat file needs the matio library, {}", PARAOPT_MATIO_LIBRARY);
        return reinterpret_cast<Function>(address);
    }

  private:
    static void* load() {
        void* by_name = dlopen(std::filesystem::path(PARAOPT_MATIO_LIBRARY).filename().c_str(), RTLD_LAZY);
        return by_name != nullptr ? by_name : dlopen(PARAOPT_MATIO_LIBRARY, RTLD_LAZY);
    }

    void* handle_ = load();

  public:
    decltype(&Mat_LogInitFunc) set_log = find<decltype(set_log)>("Mat_LogInitFunc");
    decltype(&Mat_Open) open = find<decltype(open)>("Mat_Open");
    decltype(&Mat_VarReadNextInfo) next_variable = find<decltype(next_variable)>("Mat_VarReadNextInfo");
    decltype(&Mat_VarReadDataAll) read_data = find<decltype(read_data)>("Mat_VarReadDataAll");
    decltype(&Mat_VarGetNumberOfFields) field_count = find<decltype(field_count)>("Mat_VarGetNumberOfFields");
    decltype(&Mat_VarGetStructFieldnames) field_names = find<decltype(field_names)>("Mat_VarGetStructFieldnames");
    decltype(&Mat_VarGetStructFieldByIndex) field = find<decltype(field)>("Mat_VarGetStructFieldByIndex");
    decltype(&Mat_GetVersion) version = find<decltype(version)>("Mat_GetVersion");
    decltype(&Mat_SizeOf) size_of = find<decltype(size_of)>("Mat_SizeOf");
};

const Matio& matio() {
    static const Matio library;
    return library;
}

/// matio reports some faults only in its log.
bool& matio_has_complained() {
    static bool has_complained = false;
    return has_complained;
}

enum class MatioJob { list, clean, read };

/// A request is this, the numbers, and the path.
struct RequestHeading {
    MatioJob job;
    std::size_t count;
};

/// The child's end frees all that matio allocated.
std::string ask_matio(MatioJob job, const std::string& path, const std::vector<std::size_t>& numbers = {}) {
    constexpr int least_seconds = 10;
    constexpr std::uintmax_t bytes_a_second = 1'000'000;
    if (!has_helper_program()) matio();  // each fork then has it loaded
    const RequestHeading heading = {job, numbers.size()};
    std::string request;
    append_bytes(request, &heading, 1);
    append_bytes(request, numbers.data(), numbers.size());
    std::error_code failure;
    const std::string whole_path = std::filesystem::canonical(path, failure);  // the child has another /dev/stdin
    request += failure ? path : whole_path;
    const int seconds = least_seconds + static_cast<int>(std::filesystem::file_size(path, failure) / bytes_a_second);
    auto answer = ask_child(matio_task, request, seconds);
    if (!answer) fail("the file is damaged or too large: its reader did not finish");
    return std::move(*answer);
}

/// matio does not recognise the class names that Python's HDF5 writers store. HDF5 converts any number to a double, and
/// refuses anything else, so such a variable is asked for as that.
matvar_t* with_class(mat_t* file, matvar_t* variable) {
    if (variable == nullptr || variable->dims == nullptr || variable->data_type != MAT_T_UNKNOWN) return variable;
    if (matio().version(file) != MAT_FT_MAT73) return variable;
    if (variable->class_type == MAT_C_EMPTY) variable->class_type = MAT_C_DOUBLE;
    if (variable->class_type == MAT_C_DOUBLE || variable->class_type == MAT_C_SPARSE)
        variable->data_type = MAT_T_DOUBLE;
    return variable;
}

bool has_number_class(const matvar_t& variable) {
    return variable.class_type >= MAT_C_SPARSE && variable.class_type <= MAT_C_UINT64;
}

PackedNumbers packed_by_matio(const void* data, std::size_t count, matio_types type) {
    using enum PackedNumbers::Kind;
    const bool is_floating = type == MAT_T_DOUBLE || type == MAT_T_SINGLE;
    const bool is_signed = contains(std::array{MAT_T_INT8, MAT_T_INT16, MAT_T_INT32, MAT_T_INT64}, type);
    const bool is_unsigned = contains(std::array{MAT_T_UINT8, MAT_T_UINT16, MAT_T_UINT32, MAT_T_UINT64}, type);
    if (count == 0) return {};
    if (data == nullptr || !(is_floating || is_signed || is_unsigned)) fail("the variable is damaged");
    const std::size_t width = matio().size_of(type);
    return {{static_cast<const char*>(data), count * width},
            is_floating ? floating
            : is_signed ? signed_whole
                        : unsigned_whole,
            width,
            std::endian::native == std::endian::big ? ByteOrder::big : ByteOrder::little};
}

PackedValues values_by_matio(const matvar_t& variable, const void* data, std::size_t count) {
    if (variable.isComplex == 0 || data == nullptr) return {packed_by_matio(data, count, variable.data_type)};
    const auto* parts = static_cast<const mat_complex_split_t*>(data);
    return {packed_by_matio(parts->Re, count, variable.data_type),
            packed_by_matio(parts->Im, count, variable.data_type)};
}

struct IsObject : Error {
    IsObject() : Error("expected a vector or a matrix, got an object; save its matrices on their own") {}
};

StoredMatrix matrix_by_matio(mat_t* file, matvar_t* variable) {
    if (variable == nullptr) fail("the variable is damaged, or is an object; save its matrices on their own");
    StoredMatrix matrix;
    if (!has_number_class(*variable)) {
        fail("expected a vector or a matrix, got {}", variable->class_type == MAT_C_CHAR ? "text"
                                                      : variable->class_type == MAT_C_STRUCT
                                                          ? "a struct; name one of its fields, as in FILE:sys.A"
                                                          : "a cell or an object; save its matrices on their own");
    }
    set_shape(matrix, std::vector<std::uint64_t>(variable->dims, variable->dims + variable->rank));
    if (matrix.rows == 0 || matrix.columns == 0) return matrix;
    const bool is_sparse = variable->class_type == MAT_C_SPARSE;
    if (!is_sparse) check_dense_size(matrix);
    matio_has_complained() = false;
    if (matio().read_data(file, variable) != 0 || matio_has_complained() || variable->data == nullptr)
        fail("the variable is damaged");
    if (is_sparse) {
        const auto& sparse = *static_cast<const mat_sparse_t*>(variable->data);
        fill_compressed(matrix, values_by_matio(*variable, sparse.data, sparse.ndata),
                        {packed_by_matio(sparse.jc, sparse.njc, MAT_T_UINT32),
                         packed_by_matio(sparse.ir, sparse.nir, MAT_T_UINT32), Major::columns});
    } else {
        fill_dense(matrix, values_by_matio(*variable, variable->data, matrix.rows * matrix.columns), Major::columns);
    }
    constexpr double object_mark = 0xDD000000;  // the first of the numbers by which v7.3 refers to an object
    if (!matrix.real.empty() && matrix.real.front().number == object_mark) throw IsObject();
    return matrix;
}

/// In version 7.3, a string or another object is a short list of numbers, which only its first one gives away.
bool is_disguised_object(mat_t* file, matvar_t* variable) {
    constexpr std::size_t longest = 10'000;
    if (matio().version(file) != MAT_FT_MAT73 || variable->rank != 2 || variable->class_type == MAT_C_SPARSE ||
        variable->dims[0] * variable->dims[1] > longest)
        return false;
    const bool had_complained = matio_has_complained();
    bool is_object = false;
    try {
        matrix_by_matio(file, variable);
    } catch (const Error& error) {
        is_object = dynamic_cast<const IsObject*>(&error) != nullptr;  // any other fault is told when it is read
    }
    matio_has_complained() = had_complained;
    return is_object;
}

bool is_one_struct(const matvar_t* variable) {
    return variable != nullptr && variable->class_type == MAT_C_STRUCT && variable->data != nullptr &&
           std::all_of(variable->dims, variable->dims + variable->rank, [](std::size_t size) { return size == 1; });
}

/// A line for the variable and for each of its fields: + if it is numeric and - if not, its place, a tab and its name.
std::string listing_of(mat_t* file, matvar_t* variable, const char* name, const std::string& place) {
    constexpr std::ptrdiff_t deepest = 8;
    const bool is_numeric = name != nullptr && with_class(file, variable) != nullptr && has_number_class(*variable) &&
                            !is_disguised_object(file, variable);
    std::string text =
        formatted("{}{}\t{}\n", is_numeric ? '+' : '-', place, name != nullptr ? replace_all(name, "\n", " ") : "");
    if (!is_one_struct(variable) || std::ranges::count(place, ' ') == deepest) return text;
    char* const* names = matio().field_names(variable);
    for (unsigned i = 0; names != nullptr && i < matio().field_count(variable); ++i)
        text += listing_of(file, matio().field(variable, i, 0), names[i], formatted("{} {}", place, i));
    return text;
}

/// The few functions of HDF5 that are needed, with the types that they have had since its version 1.10.
struct Hdf5 {
    using Id = std::int64_t;
    static constexpr Id defaults = 0;
    static constexpr unsigned read_and_write = 1;
    static constexpr int by_name = 0;
    static constexpr int native_order = 2;

    Id (*open)(const char*, unsigned, Id) = matio().find<decltype(open)>("H5Fopen");
    int (*close)(Id) = matio().find<decltype(close)>("H5Fclose");
    int (*unlink)(Id, const char*, Id) = matio().find<decltype(unlink)>("H5Ldelete");
    ssize_t (*name_at)(Id, const char*, int, int, std::uint64_t, char*, std::size_t,
                       Id) = matio().find<decltype(name_at)>("H5Lget_name_by_idx");

    /// Deletes the variable that follows the first `count`, in matio's order, and returns its name.
    [[nodiscard]] std::string delete_after(const std::string& path, std::size_t count) const {
        const Id file = open(path.c_str(), read_and_write, defaults);
        std::array<char, 256> name{};
        for (std::uint64_t index = 0;
             file >= 0 && name_at(file, "/", by_name, native_order, index, name.data(), name.size(), defaults) > 0;
             ++index) {
            const bool is_variable = name[0] != '#';  // MATLAB keeps #refs# and #subsystem# for itself
            if (!is_variable || count-- > 0) continue;
            if (unlink(file, name.data(), defaults) >= 0 && close(file) >= 0) return name.data();
            break;
        }
        fail("the .mat file is truncated or damaged");
    }
};

/// A matrix goes to the parent as this, its real entries, and its imaginary ones.
struct ReplyHeading {
    std::int64_t rows;
    std::int64_t columns;
    std::size_t real_count;
    std::size_t imag_count;
};

std::string listing_of_file(mat_t* file, std::size_t known_count) {
    std::string text;
    for (std::size_t place = 0; known_count == 0 || place < known_count; ++place) {
        matvar_t* variable = matio().next_variable(file);
        if (variable == nullptr && known_count == 0) break;
        text += listing_of(file, variable, variable != nullptr ? variable->name : nullptr, std::to_string(place));
    }
    return known_count == 0 && matio_has_complained() ? "?" : text;
}

std::string deleted_names(mat_t* file, const std::string& path) {
    for (std::string deleted; file != nullptr; file = matio().open(path.c_str(), MAT_ACC_RDONLY)) {
        matio_has_complained() = false;
        std::size_t passed = 0;
        while (matio().next_variable(file) != nullptr && !matio_has_complained()) ++passed;
        if (!matio_has_complained()) return deleted;
        // HDF5 does not open a file for writing while it has it open for reading, so a new copy takes its place.
        const std::string next = path + "-next";
        std::error_code failure;
        std::filesystem::copy_file(path, next, failure);
        if (!failure) std::filesystem::rename(next, path, failure);
        if (failure) fail("cannot write a temporary copy: {}", failure.message());
        deleted += replace_all(Hdf5().delete_after(path, passed), "\n", " ") + "\n";
    }
    fail("the .mat file is truncated or damaged");
}

std::string bytes_of_matrix(mat_t* file, const MatioPlace& place) {
    for (std::size_t passed = 0; passed < place.front(); ++passed) matio().next_variable(file);
    matvar_t* variable = matio().next_variable(file);
    for (const std::size_t field : std::span(place).subspan(1))
        variable = is_one_struct(variable) ? matio().field(variable, field, 0) : nullptr;
    const StoredMatrix found = matrix_by_matio(file, with_class(file, variable));
    const ReplyHeading heading = {found.rows, found.columns, found.real.size(), found.imag.size()};
    std::string bytes;
    append_bytes(bytes, &heading, 1);
    append_bytes(bytes, found.real.data(), found.real.size());
    append_bytes(bytes, found.imag.data(), found.imag.size());
    return bytes;
}

}  // namespace

std::string answer_with_matio(std::string_view request) {
    const RequestHeading heading = take_values<RequestHeading>(request, 1).front();
    const std::vector<std::size_t> numbers = take_values<std::size_t>(request, heading.count);
    const std::string path(request);
    // The type of the message depends on matio's version.
    matio().set_log("", [](int, auto /*message*/) { matio_has_complained() = true; });
    mat_t* file = matio().open(path.c_str(), MAT_ACC_RDONLY);
    if (file == nullptr) fail("the .mat file is truncated or damaged");
    if (heading.job == MatioJob::list) return listing_of_file(file, numbers.front());
    return heading.job == MatioJob::clean ? deleted_names(file, path) : bytes_of_matrix(file, numbers);
}

std::optional<std::vector<MatioEntry>> list_with_matio(const std::string& path, std::size_t known_count) {
    const std::string lines = ask_matio(MatioJob::list, path, {known_count});
    if (lines == "?") return std::nullopt;
    std::vector<MatioEntry> entries;
    for (const std::string_view line : split(lines, "\n")) {
        if (line.empty()) continue;
        const std::size_t tab = line.find('\t');
        MatioEntry& entry = entries.emplace_back(MatioEntry{std::string(line.substr(tab + 1)), line[0] == '+'});
        for (const auto number : words(line.substr(1, tab - 1))) entry.place.push_back(parse_whole(number).value_or(0));
    }
    return entries;
}

std::vector<std::string> delete_what_stops_matio(const std::string& path) {
    const std::string lines = ask_matio(MatioJob::clean, path);
    std::vector<std::string> names;
    for (const auto name : split(lines, "\n")) {
        if (!name.empty()) names.emplace_back(name);
    }
    return names;
}

void read_with_matio(const std::string& path, const MatioPlace& place, StoredMatrix& matrix) {
    const std::string reply = ask_matio(MatioJob::read, path, place);
    std::string_view rest = reply;
    const ReplyHeading heading = take_values<ReplyHeading>(rest, 1).front();
    matrix.rows = heading.rows;
    matrix.columns = heading.columns;
    matrix.real = take_values<StoredMatrix::Entry>(rest, heading.real_count);
    matrix.imag = take_values<StoredMatrix::Entry>(rest, heading.imag_count);
}

}  // namespace paraopt::io

#else

namespace paraopt::io {

constexpr std::string_view without_matio = "this build cannot read .mat files; install matio and build again";

std::string answer_with_matio(std::string_view /*request*/) { fail("{}", without_matio); }

std::vector<std::string> delete_what_stops_matio(const std::string& /*path*/) { fail("{}", without_matio); }

std::optional<std::vector<MatioEntry>> list_with_matio(const std::string& /*path*/, std::size_t /*known_count*/) {
    fail("{}", without_matio);
}

void read_with_matio(const std::string& /*path*/, const MatioPlace& /*place*/, StoredMatrix& /*matrix*/) {
    fail("{}", without_matio);
}

}  // namespace paraopt::io

#endif
