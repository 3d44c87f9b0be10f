#include "paraopt/io/matrix_market.hpp"
#include "paraopt/io/sweep.hpp"
#include "paraopt/io/vectors.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

io::NumberGrid grid_of(const std::string& bytes) { return io::read_number_grid(io::TextSource("v.csv", bytes)); }

Eigen::MatrixXd matrix_of(const std::string& bytes) { return io::read_square_matrix(io::TextSource("K.mtx", bytes)); }

std::vector<double> swept(const std::string& text) {
    const io::Sweep sweep(text);
    std::vector<double> values;
    for (std::int64_t i = 0; i < sweep.size(); ++i) values.push_back(sweep[i]);
    return values;
}

}  // namespace

TEST_CASE("sweeps hit their ends, and round numbers between") {
    CHECK(swept("1, 2 5") == std::vector{1.0, 2.0, 5.0});
    CHECK(swept("log:1e-3:1e2:6") == std::vector{1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0});
    CHECK(swept("0,log:-32:-2:5") == std::vector{0.0, -32.0, -16.0, -8.0, -4.0, -2.0});
    CHECK(swept("lin:-0.3:0.6:4") == std::vector{-0.3, 0.0, 0.3, 0.6});
    CHECK(swept("lin:7:9:1") == std::vector{7.0});
    CHECK(io::Sweep("lin:0:1:1e12")[999'999'999'999] == 1);
    CHECK(io::parse_whole_sweep("10.0,2..4,log:1:4:6") == std::vector<std::int64_t>{10, 2, 3, 4, 1, 2, 3, 4});
}

TEST_CASE("a bad sweep names its fault") {
    CHECK_FAILS_WITH(swept("log:-4:4:9"), "values, not exponents");
    CHECK_FAILS_WITH(swept("lin:0:1:0"), "COUNT");
    CHECK_FAILS_WITH(swept("1,,2"), "empty item");
    CHECK_FAILS_WITH(swept("nan"), "finite");
    CHECK_FAILS_WITH(io::parse_whole_sweep("2.5"), "whole number");
}

TEST_CASE("a vector reads the same however it was saved") {
    for (const char* bytes : {"1.5\n-2\n30\n", "1.5, -2, 30", "1,5;-2;30\r\n", "1,5 -2 30",
                              "State at time 0\ny\n1.5\n\n-2\n3D1", ",0\n0,1.5\n1,-2\n2,30\n", "0\n1.5\n-2\n30\n",
                              "[1.5, -2, 30]", R"({"y": [1.5, -2, 30]})", "1.5\t-2\t30\t\n"}) {
        INFO(std::string(bytes));
        CHECK(io::as_vector(grid_of(bytes), 3) == std::vector{1.5, -2.0, 30.0});
    }
    CHECK_FAILS_WITH(io::as_vector(grid_of("1\n2\n"), 3), "expected 3 numbers");
    CHECK_FAILS_WITH(grid_of("nan\n1\n"), "line 1, column 1");
    for (const char* first_row : {"n/a,2", ",2", "#DIV/0!,2", "about 1,2", "(1),2"}) {
        CHECK_FAILS_WITH(grid_of(std::string("re,im\n") + first_row + "\n3,4\n"), "line 2, column 1");
    }
    CHECK_FAILS_WITH(grid_of("1,2\n3\n"), "line 2");
}

TEST_CASE("complex eigenvalues read the same however they were saved") {
    for (const char* bytes :
         {"1+2i\n-0.03-i\n", " (1.0e+00+2.0e+00j)\n (-3e-02+-1j)\n", "1 + 2i, -0.03 - 1i", "1,2\n-0.03,-1\n",
          "imag real\n2 1\n-1 -0.03\n", R"([{"re": 1, "im": 2}, {"im": -1, "re": -0.03}])", "[[1, 2], [-0.03, -1]]"}) {
        INFO(std::string(bytes));
        CHECK(io::as_eigenvalues(grid_of(bytes)) == std::vector<std::complex<double>>{{1, 2}, {-0.03, -1}});
    }
    CHECK_FAILS_WITH(io::as_eigenvalues(grid_of("1,5\n2,25\n")), "ambiguous");
    CHECK_FAILS_WITH(io::as_eigenvalues(grid_of("1,2,3\n4,5,6\n")), "2x3");
}

TEST_CASE("a matrix reads the same however it was saved") {
    const std::string general = "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 2\n2 1 -1\n1 2 -1\n2 2 3\n";
    for (const std::string& bytes : std::vector<std::string>{
             general,
             io::encode(general, {.gzip = true}),
             "\n%matrixmarket MATRIX Coordinate Integer Symmetric\r\n% note\r\n\r\n2 2 4\r\n1 1 1\r\n\r\n1 2 -1\r\n2 2 "
             "3\r\n1 1 1.0D0",
             "%%MatrixMarket matrix array real general\n2 2\n2\n-1\n-1\n3\n",
             "%%MatrixMarket matrix array real symmetric\n2 2\n2\n-1\n3\n",
             "2 -1\n-1 3\n",
             "0,1\n2,-1\n-1,3\n",
             ",a,b\n0,2,-1\n1,-1,3\n",
             "[[2, -1], [-1, 3]]",
         }) {
        INFO(bytes);
        CHECK(matrix_of(bytes) == Eigen::MatrixXd{{2, -1}, {-1, 3}});
    }
    CHECK(matrix_of("%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n") ==
          Eigen::MatrixXd{{0, -1, -2}, {1, 0, -3}, {2, 3, 0}});
    CHECK(matrix_of("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n") ==
          Eigen::MatrixXd{{0, 1}, {0, 0}});
}

TEST_CASE("a bad matrix names its fault") {
    const std::string banner = "%%MatrixMarket matrix coordinate real ";
    CHECK_FAILS_WITH(matrix_of(banner + "general\n2 2 2\n1 1 1\n"), "truncated");
    CHECK_FAILS_WITH(matrix_of(banner + "general\n2 2 1\n1 1 1\n2 2 1\n"), "more entries");
    CHECK_FAILS_WITH(matrix_of(banner + "general\n2 3 0\n"), "square");
    CHECK_FAILS_WITH(matrix_of(banner + "general\n2 2 1\n0 1 1\n"), "line 3: expected a row from 1 to 2");
    CHECK_FAILS_WITH(matrix_of(banner + "general\n2 2 1\n1 1 nan\n"), "finite");
    CHECK_FAILS_WITH(matrix_of(banner + "general\n99999999999 99999999999 1\n"), "20000000");
    CHECK_FAILS_WITH(matrix_of(banner + "symmetric\n2 2 2\n1 2 1\n2 1 1\n"), "ambiguous");
    CHECK_FAILS_WITH(matrix_of("%%MatrixMarket matrix coordinate complex general\n"), "'complex'");
}

}  // namespace paraopt::testing
