#include "io/variables/matio.hpp"

#include "paraopt/detail/format.hpp"

#ifdef PARAOPT_MATIO_LIBRARY

#include <dlfcn.h>
#include <matio.h>

#include <bit>
#include <cstring>
#include <filesystem>

#include "io/variables/child_process.hpp"
#include "io/variables/packed.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

class Matio {
    template <class Function>
    Function find(const char* name) const {
        void* address = handle_ == nullptr ? nullptr : dlsym(handle_, name);
        if (address == nullptr) fail("reading a .mat file needs the matio library, {}", PARAOPT_MATIO_LIBRARY);
        return reinterpret_cast<Function>(address);
    }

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

/// Runs `work` on the open file, in a child. Its end frees all that matio allocated.
std::string with_open_file(const std::string& path, const std::function<std::string(mat_t*)>& work) {
    constexpr int least_seconds = 10;
    constexpr std::uintmax_t bytes_a_second = 1'000'000;
    std::error_code ignored;
    const Matio& library = matio();
    const auto in_child = [&] {
        library.set_log("", [](int, char*) { matio_has_complained() = true; });
        mat_t* file = library.open(path.c_str(), MAT_ACC_RDONLY);
        if (file == nullptr) fail("the .mat file is truncated or damaged");
        return work(file);
    };
    return run_in_child(in_child,
                        least_seconds + static_cast<int>(std::filesystem::file_size(path, ignored) / bytes_a_second));
}

/// matio does not recognise the class names that Python's HDF5 writers store. HDF5 converts any number to a double, and
/// refuses anything else, so such a variable is asked for as that.
matvar_t* next_with_class(mat_t* file) {
    matvar_t* variable = matio().next_variable(file);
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

StoredMatrix matrix_by_matio(mat_t* file, matvar_t* variable) {
    if (variable == nullptr) fail("the variable is damaged");
    StoredMatrix matrix;
    if (!has_number_class(*variable)) {
        fail("expected a vector or a matrix, got {}",
             variable->class_type == MAT_C_CHAR ? "text"
                                                : "a struct, a cell or an object; save its matrices on their own");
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
    if (!matrix.real.empty() && matrix.real.front().number == object_mark)
        fail("expected a vector or a matrix, got an object");
    return matrix;
}

/// A matrix goes to the parent as this, its real entries, and its imaginary ones.
struct ReplyHeading {
    std::int64_t rows;
    std::int64_t columns;
    std::size_t real_count;
    std::size_t imag_count;
};

template <class Value>
void append_bytes(std::string& reply, const Value* values, std::size_t count) {
    if (count > 0) reply.append(reinterpret_cast<const char*>(values), count * sizeof(Value));
}

template <class Value>
std::vector<Value> take_values(std::string_view& reply, std::size_t count) {
    const std::string_view bytes = bytes_at(reply, 0, count * sizeof(Value));
    std::vector<Value> values(count);
    if (count > 0) std::memcpy(values.data(), bytes.data(), bytes.size());
    reply.remove_prefix(bytes.size());
    return values;
}

}  // namespace

std::vector<MatioEntry> list_with_matio(const std::string& path, std::size_t known_count) {
    // A line for each variable: + if it is numeric and - if not, and then its name.
    const std::string lines = with_open_file(path, [&](mat_t* file) {
        std::string text;
        for (std::size_t place = 0; known_count == 0 || place < known_count; ++place) {
            const matvar_t* variable = next_with_class(file);
            if (variable == nullptr && known_count == 0) break;
            const bool is_named = variable != nullptr && variable->name != nullptr;
            text += formatted("{}{}\n", is_named && has_number_class(*variable) ? '+' : '-',
                              is_named ? replace_all(variable->name, "\n", " ") : "");
        }
        if (known_count == 0 && matio_has_complained())
            fail("the .mat file is damaged, or holds something that matio cannot pass over; save the matrices alone");
        return text;
    });
    std::vector<MatioEntry> entries;
    for (const std::string_view line : split(lines, "\n")) {
        if (!line.empty()) entries.push_back({std::string(line.substr(1)), line[0] == '+'});
    }
    return entries;
}

void read_with_matio(const std::string& path, std::size_t place, StoredMatrix& matrix) {
    const std::string reply = with_open_file(path, [&](mat_t* file) {
        for (std::size_t passed = 0; passed < place; ++passed) matio().next_variable(file);
        const StoredMatrix found = matrix_by_matio(file, next_with_class(file));
        const ReplyHeading heading = {found.rows, found.columns, found.real.size(), found.imag.size()};
        std::string bytes;
        append_bytes(bytes, &heading, 1);
        append_bytes(bytes, found.real.data(), found.real.size());
        append_bytes(bytes, found.imag.data(), found.imag.size());
        return bytes;
    });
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

std::vector<MatioEntry> list_with_matio(const std::string& /*path*/, std::size_t /*known_count*/) {
    fail("{}", without_matio);
}

void read_with_matio(const std::string& /*path*/, std::size_t /*place*/, StoredMatrix& /*matrix*/) {
    fail("{}", without_matio);
}

}  // namespace paraopt::io

#endif
