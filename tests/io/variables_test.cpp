#include "paraopt/io/matrix_market.hpp"
#include "paraopt/io/system.hpp"
#include "paraopt/io/vectors.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

std::string binary_path(const std::string& name) { return source_path("tests/io/samples/binary/" + name); }
io::TextSource binary_sample(const std::string& name) { return io::TextSource(binary_path(name)); }
io::TextSource in_memory(const std::string& bytes) { return {"file", bytes}; }

const Eigen::MatrixXd sample_a{{-4, 1, 0, 0}, {2, -5, 1, 0}, {0, 0, -6, 3}, {1, 0, 2, -7}};
const Eigen::MatrixXd sample_e = Eigen::Vector4d(1, 2, 3, 4).asDiagonal();
const Eigen::MatrixXd sample_b{{1, 0}, {0, 0}, {0, 200}, {1, 0}};
const Eigen::MatrixXd sample_c{{0, 1, 0, 1}};

bool equals(const Eigen::MatrixXd& found, const Eigen::MatrixXd& expected) {
    return found.rows() == expected.rows() && found.cols() == expected.cols() && found == expected;
}

bool is_sample_system(const io::System& system) {
    return equals(system.k, -sample_a) && equals(system.mass, sample_e) && equals(system.control, sample_b) &&
           equals(system.observation, sample_c);
}

std::string npy_with(const std::string& type, const std::string& shape, const std::string& data) {
    const std::string header = "{'descr': '" + type + "', 'fortran_order': False, 'shape': " + shape + ", }\n";
    return std::string("\x93NUMPY\1\0", 8) + static_cast<char>(header.size()) + '\0' + header + data;
}

}  // namespace

TEST_CASE("a system is the same from each writer, beside its extras") {
    for (const std::string name :
         {"scipy_v5.mat", "scipy_v7.mat", "v73.mat", "octave_v6.mat", "octave_v7.mat", "octave.txt", "system.npz"}) {
        INFO(name);
        CHECK(is_sample_system(io::read_system(binary_sample(name))));
        CHECK(is_sample_system(io::read_system(in_memory(read_file(binary_path(name))))));
        CHECK(equals(io::read_control(binary_sample(name), 4, "B"), sample_b));
        CHECK(io::as_eigenvalues(io::read_grid_or_matrix_market(binary_sample(name), "poles")) ==
              std::vector<std::complex<double>>{{1, 2}, {1, -2}});
        CHECK_FAILS_WITH(io::read_square_matrix(binary_sample(name)), "choose one, as in");
        CHECK_FAILS_WITH(io::read_square_matrix(binary_sample(name), "K"), "no variable 'K'; it holds");
        CHECK_FAILS_WITH(io::read_square_matrix(binary_sample(name), "title"), ":title: ");
        CHECK_FAILS_WITH(io::read_observation(binary_sample(name), 4, "B"),
                         "as K is 4x4, got 4x2; its transpose would fit");
    }
}

TEST_CASE("names may be in lower case, and a feedthrough that is dropped gets a warning") {
    io::TextSource source = binary_sample("lower_case.npz");
    std::string warnings;
    source.set_warning_handler([&](const std::string& line) { warnings += line; });
    CHECK(is_sample_system(io::read_system(std::move(source))));
    CHECK_MENTIONS(warnings, "D is not zero");
}

TEST_CASE("a file with one matrix needs no name, in any layout or number type") {
    for (const std::string name :
         {"by_rows.npy", "by_columns.npy", "csr.npz", "csc.npz", "coo.npz", "dia.npz", "bsr.npz", "sparse_whole.mat"}) {
        INFO(name);
        CHECK(equals(io::read_square_matrix(binary_sample(name)), sample_a));
    }
    CHECK(io::as_eigenvalues(io::read_grid_or_matrix_market(binary_sample("poles.npy"))).back() ==
          std::complex(1.0, -2.0));
}

TEST_CASE("B and C may be text") {
    CHECK(equals(io::read_control(in_memory("1 0\n0 0\n0 200\n1 0\n"), 4), sample_b));
    CHECK(equals(io::read_control(in_memory(",0,1\n0,1,0\n1,0,0\n2,0,200\n3,1,0\n"), 4), sample_b));
    CHECK(equals(io::read_observation(in_memory("0,1,2,3\n0,1,0,1\n"), 4), sample_c));
    CHECK(equals(
        io::read_observation(in_memory("%%MatrixMarket matrix coordinate pattern general\n1 4 2\n1 2\n1 4\n"), 4),
        sample_c));
    CHECK(io::read_observation(in_memory("0 1\n1 0\n"), 2).rows() == 2);
    CHECK_FAILS_WITH(io::read_control(in_memory("row,col,value\n1,1,1\n2,1,1\n"), 2), "use Matrix Market");
}

TEST_CASE("what is no finite array of numbers is refused, with its cause") {
    CHECK_FAILS_WITH(io::read_system(binary_sample("pickled.npz")), "pickled objects");
    CHECK_FAILS_WITH(io::read_number_grid(binary_sample("nan.npy")), "row 2, column 1: expected a finite number");
    CHECK_FAILS_WITH(io::read_square_matrix(binary_sample("scipy_v7.mat"), "cube"), "got 3 dimensions");
    CHECK_FAILS_WITH(io::read_square_matrix(binary_sample("scipy_v7.mat"), "info"), "a struct");
    for (const std::string name : {"octave_v6.mat", "octave_v7.mat"})
        CHECK_FAILS_WITH(io::read_observation(binary_sample(name), 4, "mask"), "sparse logical matrix from Octave");
    CHECK_FAILS_WITH(io::read_system(binary_sample("csr.npz")), "expected the matrix A");
    CHECK_FAILS_WITH(io::read_square_matrix(in_memory("1\n"), "A"), "no variable 'A'");
    CHECK_FAILS_WITH(io::read_number_grid(in_memory(npy_with("<f8", "(99999, 99999)", "12345678"))), "truncated");
    CHECK_FAILS_WITH(io::read_number_grid(in_memory(npy_with("<f2", "(1,)", "12"))), "astype(float)");
}

TEST_CASE("an archive cannot unpack to more than it declares, or declare more than the limit") {
    const std::string archive = read_file(binary_path("lower_case.npz"));
    const auto with_size = [&](const std::string& size) {
        constexpr std::size_t size_offset = 24;
        return in_memory(std::string(archive).replace(archive.find("PK\1\2") + size_offset, size.size(), size));
    };
    CHECK_FAILS_WITH(io::read_system(with_size("\xF0\xF0\xF0\xF0")), "would unpack to more than");
    CHECK_FAILS_WITH(io::read_system(with_size(std::string("\x90\0", 2))), "damaged");
}

TEST_CASE("a compressed file that is cut or damaged is refused, or gives the right numbers") {
    Random random(126);
    for (const std::string name : {"scipy_v7.mat", "system.npz", "lower_case.npz"}) {
        const std::string whole = read_file(binary_path(name));
        for (int sample = 0; sample < samples(25); ++sample) {
            std::string bytes = whole;
            const auto place = static_cast<std::size_t>(random.uniform(0, static_cast<double>(bytes.size())));
            bytes[place] = static_cast<char>(bytes[place] + random.pick({1, 16, 128}));
            if (random.chance(0.2)) bytes.resize(place);
            INFO(name, " at ", place);
            bool is_right = true;
            const std::string error = error_of([&] { is_right = is_sample_system(io::read_system(in_memory(bytes))); });
            CHECK_MESSAGE(is_right, error);
        }
    }
}

}  // namespace paraopt::testing
