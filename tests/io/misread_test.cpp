// A line is data, or clearly a comment or a title, or it gets a message.

#include "paraopt/detail/text.hpp"
#include "paraopt/io/matrix_market.hpp"
#include "paraopt/io/table_reader.hpp"
#include "paraopt/io/vectors.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

using Values = std::vector<std::complex<double>>;

/// Reads texts, and keeps the warnings of the last.
struct Reading {
    std::string warnings;

    io::TextSource source(const std::string& bytes) {
        warnings.clear();
        io::TextSource made("f", bytes);
        made.set_warning_handler([this](const std::string& line) { warnings += line; });
        return made;
    }
    Values eigenvalues(const std::string& bytes) {
        return io::as_eigenvalues(io::read_grid_or_matrix_market(source(bytes)));
    }
    std::vector<double> vector(const std::string& bytes) {
        return io::as_vector(io::read_number_grid(source(bytes)), 3);
    }
    Eigen::MatrixXd matrix(const std::string& bytes) { return io::read_square_matrix(source(bytes)); }
    /// The cells, joined by | within a row and by / between rows.
    std::string table(const std::string& bytes) {
        io::TableReader reader(source(bytes), {"sigma_hat", "gamma_hat"});
        std::vector<std::string> rows = {join(reader.columns(), "|")};
        while (const auto record = reader.next()) {
            std::vector<std::string> cells;
            for (const io::Field& field : record->fields) cells.push_back(field.text);
            rows.push_back(join(cells, "|"));
        }
        return join(rows, "/");
    }
};

}  // namespace

TEST_CASE("a # is text in a full row, and else opens a comment") {
    Reading read;
    for (const auto& [bytes, cells] : std::vector<std::pair<std::string, std::string>>{
             {"case,sigma_hat\n#1,2\n7 #2 run,3\n", "case|sigma_hat/#1|2/7 #2 run|3"},
             {"case,method,sigma_hat\n#a,ie:2,\nb,ie,1\n", "case|method|sigma_hat/#a|ie:2|/b|ie|1"},
             {"sigma_hat,case\n1,7 #2 run\n2,8 # note\n3,9 # a, b\n", "sigma_hat|case/1|7 #2 run/2|8/3|9"},
             {"case sigma_hat\n#1 2\nb 3 # note\n# two words\n", "case|sigma_hat/#1|2/b|3"},
             {"sigma_hat case\n1 #2\n", "sigma_hat|case/1|#2"},
             {"sigma_hat,gamma_hat\n#1,2\n3,4 #5\n", "sigma_hat|gamma_hat/3|4"},
             {"case,sigma_hat\n#slow, as yet\na,1\n", "case|sigma_hat/a|1"}}) {
        CHECK(read.table(bytes) == cells);
        CHECK(read.warnings == "");
    }
    CHECK(read.table("case,sigma_hat\n# old,2\nnew,3\n") == "case|sigma_hat/new|3");
    CHECK_MENTIONS(read.warnings, "line 2: skipped as a comment");
}

TEST_CASE("a header is found in the forms of spreadsheets, R and pandas") {
    Reading read;
    CHECK(read.table("\"Sigma\nhat\",\"my\r\nnote\"\n1,a\n") == "sigma_hat|my\r\nnote/1|a");
    CHECK(read.table("\"sigma.hat\" \"gamma.hat\"\n\"1\" 2 3\n") == "column_1|sigma_hat|gamma_hat/1|2|3");
    CHECK(read.table(R"({"a": {"sigma_hat": 1}, "b": {"sigma_hat": 2}})") == "index|sigma_hat/a|1/b|2");
    CHECK(read.table("sigma_hat\n1\n\"\"\n\n2\n") == "sigma_hat/1//2");
    CHECK(read.table(io::encode("sigma_hat\n1\n", {.gzip = true}) + std::string(70000, '\0')) == "sigma_hat/1");
    CHECK(read.table(io::encode("sigma_hat\n1\n", {"UTF-32LE", true})) == "sigma_hat/1");
    CHECK_FAILS_WITH(read.table(io::encode("sigma_hat\n1\n", {.gzip = true}) + std::string("\0\0junk", 6)), "damaged");
    CHECK_FAILS_WITH(read.table(R"([{"sigma_hat": 1,}])"), "comma");
}

TEST_CASE("numbers above a header are not dropped in silence") {
    Reading read;
    CHECK_FAILS_WITH(read.table("1,2\nsigma_hat,gamma_hat\n3,4\n"), "line 1: a row of numbers stands above");
    CHECK_FAILS_WITH(read.table("sigma_hat,a\n1,2\nsigma_hat,gamma_hat\n3,4\n"),
                     "line 2: a row of numbers stands above");
    CHECK(read.table("intervals,32\nsigma_hat,gamma_hat\n3,4\n") == "sigma_hat|gamma_hat/3|4");
    CHECK_MENTIONS(read.warnings, "line 1: skipped");
}

TEST_CASE("a first value that is no number is not taken for a title") {
    Reading read;
    for (const char* value :
         {"pi^2", "pi", "sqrt(2)", "~5", "1/3", "not measured", "None", "\"\"", "5 kHz", "$5", "０．５"})
        CHECK_FAILS_WITH(read.eigenvalues(std::string("sigma\n") + value + "\n7\n"), "line 2");
    for (const char* bytes : {"sigma\nabc\n7\n", "# note\nomega^2\n7\n", "\nabout 0.5\n7\n", "\nk,sigma\n7,\n"}) {
        CHECK(read.eigenvalues(bytes) == Values{7});
        CHECK_MENTIONS(read.warnings, "line 2");
    }
    for (const char* bytes :
         {"Eigenvalues of K\nx\n7\n", "Spectrum\nsigma\n7\n", "Run 3 of 5\n\n7\n", "Title\n\"\"\nsigma\n7\n"}) {
        CHECK(read.eigenvalues(bytes) == Values{7});
        CHECK(read.warnings == "");
    }
    CHECK(read.eigenvalues("—5\n1e–1\n2−3i\n") == Values{-5, 0.1, {2, -3}});
}

TEST_CASE("two columns are complex only if nothing says otherwise") {
    Reading read;
    for (const char* bytes :
         {"mode,sigma\n1,10\n2,40\n", "count,lambda\n3,10\n3,40\n", "index,x\n5,10\n6,40\n", ",x\na,10\nb,40\n",
          "n,Re,Im\n1,10,0\n2,40,0\n", R"([{"k": 1, "eigenvalue": 10}, {"k": 2, "eigenvalue": 40}])"}) {
        CHECK(read.eigenvalues(bytes) == Values{10, 40});
        CHECK(read.warnings == "");
    }
    CHECK(read.eigenvalues("k,eigenvalue\n1,10\n") == Values{10});
    CHECK(read.eigenvalues("eigenvalue,note\n10,checked\n40,\n") == Values{10, 40});
    CHECK_MENTIONS(read.warnings, "'note' holds text");
    CHECK_FAILS_WITH(read.eigenvalues("a,b\n10,oops\n40,5\n"), "line 3");
    CHECK_FAILS_WITH(read.eigenvalues("0 10\n1 40\n"), "ambiguous");
    CHECK_FAILS_WITH(read.eigenvalues("eigenvalue,time\n10,0.5\n40,0.7\n"), "ambiguous");
    CHECK(read.eigenvalues("10 1\n40 2\n90 2\n").size() == 3);
    CHECK_MENTIONS(read.warnings, "real and the imaginary part");
}

TEST_CASE("a vector has the order that its file means, and loses no value") {
    Reading read;
    for (const char* bytes : {R"({"1": 6, "10": 7, "0": 5})", R"({"y": {"10": 7, "2": 6, "1": 5}})",
                              "y1,y10,y2\n5,7,6\n", "# name: v\n# type: int32 matrix\n# ndims: 2\n 1 3\n 5\n 6\n 7\n"})
        CHECK(read.vector(bytes) == std::vector{5.0, 6.0, 7.0});
    CHECK_FAILS_WITH(read.vector("0.0\n5\n6\n7\n"), "expected 3 numbers");
    CHECK_FAILS_WITH(read.vector("[0, 5, 6, 7]"), "expected 3 numbers");
    CHECK(read.vector("0\n5\n6\n7\n").back() == 7);
    CHECK_MENTIONS(read.warnings, "line 1 is skipped");
    CHECK(read.vector(",y\n2,5\n0,6\n1,7\n").back() == 7);
    CHECK_MENTIONS(read.warnings, "not that of their index");
}

TEST_CASE("a matrix is not transposed or reshaped in silence") {
    Reading read;
    const std::string octave = "# Created by Octave\n# name: K\n# type: ";
    const std::string array = "%%MatrixMarket matrix array real ";
    for (const std::string& bytes : std::vector<std::string>{
             "col,row,data\n0,0,1\n1,0,2\n0,1,3\n1,1,4\n", "\"V1\" \"V2\"\n\"1\" 1 2\n\"2\" 3 4\n",
             R"({"1": {"1": 4, "0": 2}, "0": {"1": 3, "0": 1}})", array + "general\n2 2\n1 3 2 4\n",
             octave + "matrix\n# rows: 2\n# columns: 2\n 1 2\n 3 4\n",
             octave + "uint8 matrix\n# ndims: 2\n 2 2\n1\n3\n2\n4\n"}) {
        INFO(bytes);
        CHECK(read.matrix(bytes) == Eigen::MatrixXd{{1, 2}, {3, 4}});
        CHECK(read.warnings == "");
    }
    CHECK(read.matrix(octave + "diagonal matrix\n# rows: 2\n# columns: 2\n5\n6\n") == Eigen::MatrixXd{{5, 0}, {0, 6}});
    CHECK(read.matrix("2 1 1\n1 2 1\n1 1 2\n")(0, 2) == 1);
    CHECK(read.matrix(array + "general\n2 2\n1 2\n2 1\n")(0, 1) == 2);
    CHECK(read.matrix("i j v\n1 1 2\n2 1 -1\n2 2 2\n")(0, 1) == 0);
    CHECK_MENTIONS(read.warnings, "one triangle");
    CHECK_FAILS_WITH(read.matrix("1 1 10\n2 2 20\n3 3 30\n"), "ambiguous");
    CHECK_FAILS_WITH(read.matrix("2 2 3\n1 1 5\n2 1 6\n1 2 7\n"), "banner");
    CHECK_FAILS_WITH(read.matrix("1 1 5\n19000000 19000000 6\n"), "only 2 entries");
    CHECK_FAILS_WITH(read.matrix(array + "symmetric\n3 3\n1\n2 3\n4 5 6\n"), "look like rows");
    CHECK_FAILS_WITH(read.matrix(octave + "matrix\n# rows: 2\n# columns: 2\n 1 2\n"), "truncated");
    CHECK_FAILS_WITH(read.matrix(octave + "string\n# elements: 1\n"), "Octave 'string'");
}

}  // namespace paraopt::testing
