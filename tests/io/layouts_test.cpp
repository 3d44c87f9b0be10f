// Variables are written here as Octave and MATLAB lay them out, among random extras, and must be read back.

#include "paraopt/detail/format.hpp"
#include "paraopt/io/matrix_market.hpp"
#include "paraopt/io/system.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

std::string octave_heading(const std::string& name, const std::string& type) {
    return formatted("# name: {}\n# type: {}\n", name, type);
}

/// Sets `matrix` to a random one that this layout can hold.
std::string octave_matrix(Random& random, const std::string& name, Eigen::MatrixXd& matrix) {
    const std::string global = random.chance(0.2) ? "global " : "";
    const std::string shape = "# rows: 3\n# columns: 3\n";
    matrix = Eigen::MatrixXd::NullaryExpr(3, 3, [&] { return std::round(random.uniform(1, 9)); });
    std::string text;
    switch (random.pick({0, 1, 2, 3, 4, 5})) {
        case 0:
            for (const double value : matrix.reshaped()) text += formatted("  {}\n", value);
            return octave_heading(name, global + "int32 matrix") + "# ndims: 2\n 3 3\n" + text;
        case 1:
            for (int n = 0; n < 9; ++n) text += formatted("{} {} {}\n", n % 3 + 1, n / 3 + 1, matrix(n));
            return octave_heading(name, global + "sparse matrix") + "# nnz: 9\n" + shape + text;
        case 2:
            matrix = Eigen::MatrixXd(matrix.diagonal().asDiagonal());
            for (const double value : matrix.diagonal()) text += formatted("{}\n", value);
            return octave_heading(name, global + "diagonal matrix") + shape + text;
        case 3:
            matrix = Eigen::Matrix3d{{0, 0, 1}, {1, 0, 0}, {0, 1, 0}};
            return octave_heading(name, global + "permutation matrix") + "# size: 3\n# orient: c\n2\n3\n1\n";
        case 4:
            return octave_heading(name, "lazy_index") + octave_matrix(random, "index_value", matrix);
        default:
            for (int i = 0; i < 3; ++i) text += formatted(" {} {} {}\n", matrix(i, 0), matrix(i, 1), matrix(i, 2));
            return octave_heading(name, global + "matrix") + shape + text;
    }
}

/// Anything at all, with members that are named like the parts of a system.
std::string octave_extra(Random& random, const std::string& name, int depth) {
    const std::string global = random.chance(0.2) ? "global " : "";
    const int count = depth > 0 ? random.pick({0, 1, 2}) : 0;
    const auto members = [&](bool are_cells) {
        std::string text;
        for (int i = 0; i < count; ++i)
            text +=
                octave_extra(random, are_cells ? "<cell-element>" : random.pick({"A", "E", "B"}), depth - 1) + "\n\n";
        return text;
    };
    const std::string length = formatted("# length: {}\n", count);
    Eigen::MatrixXd unused;
    switch (random.pick({0, 1, 2, 3, 4, 5})) {
        case 0:
            return octave_heading(name, global + "scalar struct") + "# ndims: 2\n 1 1\n" + length + members(false);
        case 1:
            return octave_heading(name, global + "cell") + formatted("# rows: 1\n# columns: {}\n", count) +
                   members(true);
        case 2:
            return octave_heading(name, global + "function handle") + "@<anonymous>\n@(y) A * y\n" + length +
                   members(false);
        case 3:
            return octave_heading(name, global + "class") + "# classname: inline\n" + length + members(false);
        case 4:
            return octave_heading(name, global + "string") +
                   "# elements: 1\n# length: 26\n# name: E\n# type: scalar\n7\n";
        default:
            return octave_matrix(random, name, unused);
    }
}

std::string little_endian(std::uint32_t number) {
    std::string bytes;
    for (int i = 0; i < 4; ++i, number >>= 8U) bytes += static_cast<char>(number & 0xFFU);
    return bytes;
}

std::string matlab_element(std::uint32_t type, const std::string& body) {
    return little_endian(type) + little_endian(static_cast<std::uint32_t>(body.size())) + body +
           std::string(-body.size() % 8, '\0');
}

constexpr std::uint32_t text_type = 1;
constexpr std::uint32_t int32_type = 5;
constexpr std::uint32_t uint32_type = 6;
constexpr std::uint32_t array_type = 14;

/// An array of doubles that is stored as whole numbers, and says that it has `columns` columns.
std::string matlab_row(const std::string& name, std::uint32_t value, std::uint32_t columns = 1) {
    constexpr std::uint32_t double_class = 6;
    return matlab_element(array_type, matlab_element(uint32_type, little_endian(double_class) + little_endian(0)) +
                                          matlab_element(int32_type, little_endian(1) + little_endian(columns)) +
                                          matlab_element(text_type, name) +
                                          matlab_element(int32_type, little_endian(value)));
}

std::string matlab_object(const std::string& name) {
    constexpr std::uint32_t opaque_class = 17;
    return matlab_element(array_type, matlab_element(uint32_type, little_endian(opaque_class) + little_endian(0)) +
                                          matlab_element(text_type, name) + matlab_element(text_type, "MCOS") +
                                          matlab_element(text_type, "gpuArray") + matlab_row("", 1));
}

io::TextSource matlab_file(const std::string& variables) {
    return {"file.mat", "MATLAB 5.0 MAT-file" + std::string(105, ' ') + std::string("\0\1IM", 4) + variables};
}

}  // namespace

TEST_CASE("Octave's variables are read back from among any extras") {
    Random random(197);
    for (int sample = 0; sample < samples(300); ++sample) {
        Eigen::MatrixXd a;
        const std::string text = octave_extra(random, "before", 3) + "\n\n" + octave_matrix(random, "A", a) + "\n\n" +
                                 octave_extra(random, "after", 3) + "\n\n";
        INFO(text);
        const io::System system = io::read_system({"file", text});
        CHECK(Eigen::MatrixXd(system.k) == -a);
        CHECK(system.mass.size() + system.control.size() == 0);
        const std::string boxed = octave_heading("sys", "scalar struct") + "# ndims: 2\n 1 1\n# length: 3\n" + text;
        CHECK(Eigen::MatrixXd(io::read_system({"file", boxed}).k) == -a);
        CHECK(Eigen::MatrixXd(io::read_square_matrix({"file", boxed}, "sys.A")) == a);
    }
}

TEST_CASE("a MATLAB object is no absent variable, and damage is called damage") {
    CHECK(io::read_system(matlab_file(matlab_object("other") + matlab_row("A", 3))).k.coeff(0, 0) == -3);
    CHECK_FAILS_WITH(io::read_system(matlab_file(matlab_row("A", 3) + matlab_object("E"))),
                     "file.mat:E: expected a vector or a matrix, got an object");
    CHECK_FAILS_WITH(io::read_system(matlab_file(matlab_row("A", 3, 2))), "file.mat:A: the variable is damaged");
}

}  // namespace paraopt::testing
