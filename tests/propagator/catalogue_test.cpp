#include "paraopt/propagator/catalogue.hpp"

#include "paraopt/propagator/coefficients.hpp"
#include "support/testing.hpp"

namespace paraopt::testing {

TEST_CASE("names are read in any usual spelling, and written in one") {
    CHECK(parse_propagator("ie").name() == "ie:1");
    CHECK(parse_propagator(" IE_FOTD:1e3 ").name() == "ie:1000");
    CHECK(parse_propagator("theta=.750:2").name() == "theta=0.75:2");
    CHECK(parse_propagator("theta=1:4") == implicit_euler(4));
    CHECK(expand_step_range("ie:2..4") == std::vector<std::string>{"ie:2", "ie:3", "ie:4"});
    CHECK(expand_step_range("rk=../a.json") == std::vector<std::string>{"rk=../a.json"});
}

TEST_CASE("a bad propagator names its fault") {
    CHECK_FAILS_WITH(parse_propagator("euler"), "unknown method 'euler'");
    CHECK_FAILS_WITH(parse_propagator("ie:0"), "steps");
    CHECK_FAILS_WITH(parse_propagator("ie:1.5"), "whole number");
    CHECK_FAILS_WITH(parse_propagator("exact:2"), "no steps");
    CHECK_FAILS_WITH(parse_propagator("theta=2"), "0 to 1");
    CHECK_FAILS_WITH(expand_step_range("ie:5..2"), "rising");
}

TEST_CASE("a tableau from a file acts as the built-in one") {
    const auto load = [](const std::string&) {
        return R"({"A": [["5/12", "-1/12"], [0.75, 0.25]], "b": [0.75, 0.25]})";
    };
    const Propagator own = parse_propagator("rk=a:b.json:3", load);
    CHECK(own.name() == "rk=a:b.json:3");
    CHECK_CLOSE(coefficients(Objective::tracking, own, 2.0, 3).psi_p,
                coefficients(Objective::tracking, parse_propagator("radau2:3"), 2.0, 3).psi_p, 1e-12);
}

TEST_CASE("a bad tableau names its fault") {
    CHECK_FAILS_WITH(parse_tableau(R"({"A": [[0, 0], [0.5, 0]], "b": [0, 1]})"), "b1 is zero");
    CHECK_FAILS_WITH(parse_tableau(R"({"A": [[1, 0]], "b": [1]})"), "must be 1x1");
    CHECK_FAILS_WITH(parse_tableau(R"({"A": [[1]]})"), "both");
    CHECK_FAILS_WITH(parse_tableau(R"({"A": [[1]], "b": )"), "JSON object");
}

}  // namespace paraopt::testing
