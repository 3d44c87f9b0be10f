#include "io/foreign_format.hpp"

#include <array>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

using namespace std::string_view_literals;

struct ForeignFormat {
    std::string_view mark;
    std::string_view name;
    std::string_view remedy;
    std::size_t offset = 0;  ///< of the mark
};

constexpr std::string_view not_a_table = "only a matrix or a vector can be read from it, and only if it is whole";
constexpr std::string_view from_petsc = "have PETSc write Matrix Market, with the viewer ascii:FILE:ascii_matrixmarket";

constexpr std::array foreign_formats = {
    ForeignFormat{"ustar\0"sv, "a tar archive (.tar or .tar.gz)", "unpack it with `tar xf`", 257},
    ForeignFormat{"ustar  \0"sv, "a tar archive (.tar or .tar.gz)", "unpack it with `tar xf`", 257},
    ForeignFormat{"BZh", "compressed with bzip2", "unpack it with `bunzip2`"},
    ForeignFormat{"\xFD\x37zXZ", "compressed with xz", "unpack it with `unxz`"},
    ForeignFormat{"\x28\xB5\x2F\xFD", "compressed with zstd", "unpack it with `unzstd`"},
    ForeignFormat{"7z\xBC\xAF", "a 7-Zip archive", "unpack it with `7z x`"},
    ForeignFormat{"PK\x03\x04", "a zip archive or a workbook", "unpack it, or save it as CSV"},
    ForeignFormat{"\xD0\xCF\x11\xE0", "an Excel workbook", "save it as CSV"},
    ForeignFormat{"PAR1\x15", "a Parquet file", "save it as CSV"},
    ForeignFormat{"\x89HDF", "an HDF5 file", "save the data as .mat, .npz, CSV or Matrix Market"},
    ForeignFormat{"\x93NUMPY", "a NumPy .npy file", not_a_table},
    ForeignFormat{"MATLAB 5.0 MAT", "a MATLAB .mat file", not_a_table},
    ForeignFormat{"MATLAB 7.3 MAT", "a MATLAB .mat file", not_a_table},
    ForeignFormat{"\x80\x04\x95", "a Python pickle, which is never read", "save the data with numpy.save"},
    ForeignFormat{"\x80\x05\x95", "a Python pickle, which is never read", "save the data with numpy.save"},
    ForeignFormat{"Octave-1-", "Octave's binary format", "save it with `save -text` or `save -v7`"},
    ForeignFormat{"\x89PNG", "a picture", "give the table that it was drawn from"},
    ForeignFormat{"\0\x12\x7B"sv, "PETSc's binary format", from_petsc},
    ForeignFormat{"%Mat Object", "PETSc's MATLAB format", from_petsc},
    ForeignFormat{"%Vec Object", "PETSc's MATLAB format", "keep only the lines of numbers"},
    ForeignFormat{"Mat Object:", "PETSc's text format", from_petsc},
};

/// The third line has a type such as RSA and the sizes, and the fourth has Fortran formats such as (3I5).
bool is_harwell_boeing(std::string_view start) {
    constexpr std::size_t longest_header = 512;
    const std::string header = lower_case(start.substr(0, longest_header));
    const auto lines = split(header, "\n");
    if (lines.size() < 4 || !trim(lines[3]).starts_with('(')) return false;
    const auto sizes = words(lines[2]);
    if (sizes.size() < 4 || sizes[0].size() != 3) return false;
    return contains("rcpiq"sv, sizes[0][0]) && contains("suhzr"sv, sizes[0][1]) && contains("ae"sv, sizes[0][2]);
}

}  // namespace

void refuse_foreign_format(std::string_view start) {
    for (const auto& [mark, name, remedy, offset] : foreign_formats) {
        if (offset < start.size() && start.substr(offset).starts_with(mark)) fail("this is {}; {}", name, remedy);
    }
    if (is_harwell_boeing(start)) {
        fail(
            "this is the Harwell-Boeing format; get the Matrix Market form from the same collection, or convert it "
            "with "
            "SuiteSparse's RBread or SciPy's hb_read and mmwrite");
    }
}

}  // namespace paraopt::io
