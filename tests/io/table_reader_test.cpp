#include "paraopt/io/table_reader.hpp"

#include "support/testing.hpp"

namespace paraopt::testing {
namespace {

std::vector<double> read_points(const std::string& bytes) {
    io::TableReader reader(io::TextSource("t.csv", bytes), {"sigma_hat", "gamma_hat"});
    std::vector<double> values;
    while (const auto record = reader.next()) {
        for (const char* name : {"sigma_hat", "gamma_hat"}) {
            const auto column = std::ranges::find(reader.columns(), name) - reader.columns().begin();
            values.push_back(reader.numbers().real(record->fields.at(static_cast<std::size_t>(column)).text));
        }
    }
    return values;
}

}  // namespace

TEST_CASE("a table reads the same however it was saved") {
    const std::string clean = "sigma_hat,gamma_hat\n0.001,2.5\n10,3\n";
    for (const std::string& bytes : std::vector<std::string>{
             clean,
             "sigma_hat;gamma_hat\r\n0,001;2,5\r\n10,0;3\r\n;\r\n",
             "sigma_hat\tgamma_hat\r1.0D-3\t2.5\r10\t+3",
             "  Sigma-Hat   GAMMA_HAT\n  1e-3   2.5  # first\n\n 10 3\n",
             "sigma hat gamma hat\n1e-3 2.5\n10 3\n",
             "Sweep of gamma_hat and sigma_hat,\n\n\"Sigma hat\",\"Gamma hat\"\n\"0.001\",\"2,5\"\n# note\n10,3,\n",
             "# made by savetxt\n# sigma_hat,gamma_hat\n1.000e-03,2.500e+00\n1.000e+01,3.000e+00\n",
             ",sigma_hat,note,gamma_hat\n0,0.001,\"a,\n\"\"b\"\"\",2.5\n1,10,caf\xE9,3\n",
             "sigma_hat,gamma_hat\n0.001,2.5\nsigma_hat,gamma_hat\n10,3\n",
             "[\n {\"sigma_hat\": 0.001,\n  \"gamma_hat\": 2.5},\n {\"gamma_hat\": 3, \"Sigma hat\": \"10\"}\n]",
             "# "
             "note\n{\"sigma_hat\":1e-3,\"gamma_hat\":2.5,\"x\":[1,{\"y\":\"]\"}]}\n\n{\"sigma_hat\":10,\"gamma_hat\":"
             "3}\n",
             R"({"sigma_hat": {"0": 0.001, "1": 10}, "gamma_hat": {"0": 2.5, "1": 3}})",
             R"({"columns": ["sigma_hat", "gamma_hat"], "index": [0, 1], "data": [[0.001, 2.5], [10, 3]]})",
             io::encode(clean, {"UTF-8", true}),
             io::encode(clean, {"UTF-16LE", true}),
             io::encode(clean, {"UTF-16BE", false}),
             io::encode(clean, {"UTF-16LE", true, true}),
         }) {
        INFO(bytes);
        CHECK(read_points(bytes) == std::vector{0.001, 2.5, 10.0, 3.0});
    }
}

TEST_CASE("text comes through as UTF-8") {
    CHECK(parse_table("a,b\n1,caf\xE9 \x80\n")[0].at("b") == "café €");
    CHECK(parse_table(R"([{"b": "caf\u00e9\n"}])")[0].at("b") == "café\n");
}

TEST_CASE("a table that is ambiguous or cut short names its fault") {
    const std::string header = "sigma_hat,gamma_hat\n";
    CHECK_FAILS_WITH(read_points(""), "empty");
    CHECK_FAILS_WITH(read_points("1,2\n3,4\n"), "header");
    CHECK_FAILS_WITH(read_points(header + "1,2\n3"), "t.csv: line 3: expected 2 cells");
    CHECK_FAILS_WITH(read_points(header + "1,5,2,5\n"), "expected 2 cells");
    CHECK_FAILS_WITH(read_points(header + "1,NaN\n"), "finite number");
    CHECK_FAILS_WITH(read_points(header + "1,\"2\n"), "never closed");
    CHECK_FAILS_WITH(read_points(header + "\"1,234\",2\n"), "ambiguous");
    CHECK_FAILS_WITH(read_points("sigma_hat;gamma_hat\n1.234;2,5\n"), "ambiguous");
    CHECK_FAILS_WITH(read_points("sigma_hat,Sigma Hat\n1,2\n"), "twice");
    CHECK_FAILS_WITH(read_points(R"([{"sigma_hat": 1, "gamma_hat": 2})"), "truncated");
    CHECK_FAILS_WITH(read_points(R"([{"sigma_hat": NaN}])"), "NaN");
    CHECK_FAILS_WITH(read_points(io::encode(header, {.gzip = true}).substr(0, 25)), "truncated");
    CHECK_FAILS_WITH(read_points("PK\x03\x04 workbook"), "save it as CSV");
}

}  // namespace paraopt::testing
