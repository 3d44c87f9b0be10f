// A front end that has no command line and no files: arrays and matrices go in, and typed values come out.

#include <thread>

#include "analyses/analyses.hpp"
#include "paraopt/analysis/bound.hpp"
#include "paraopt/coupled/rate.hpp"
#include "paraopt/detail/text.hpp"
#include "rows/row_loop.hpp"
#include "solve/solve_tool.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

using TypedRows = std::vector<std::vector<io::Cell>>;

class CollectingSheet final : public cli::Sheet {
  public:
    explicit CollectingSheet(TypedRows& all) : all_(all) {}

    void add_row(std::span<const io::Cell> cells) override { own_.emplace_back(cells.begin(), cells.end()); }
    void add_rows(std::span<const cli::ColumnValues> columns, std::size_t count) override {
        for (std::size_t row = 0; row < count; ++row) {
            own_.emplace_back();
            for (const cli::ColumnValues& column : columns) own_.back().push_back(cell_of(column, row));
        }
    }
    void deliver(std::int64_t /*cases*/) override {
        all_.insert(all_.end(), own_.begin(), own_.end());
        own_.clear();
    }

  private:
    static io::Cell cell_of(const cli::ColumnValues& column, std::size_t row) {
        if (column.constant != nullptr) return *column.constant;
        if (column.cells.empty()) return column.numbers[row];
        return column.cells[column.numbers.empty() ? row : static_cast<std::size_t>(column.numbers[row])];
    }

    TypedRows& all_;
    TypedRows own_;
};

struct CollectingSink final : cli::RowSink {
    TypedRows rows;

    std::unique_ptr<cli::Sheet> make_sheet() override { return std::make_unique<CollectingSheet>(rows); }
};

TypedRows call(const cli::Tool& tool, const cli::Session& session, const std::map<std::string, std::string>& keywords,
               const std::vector<std::string>& columns, const cli::Arrays& arrays = {}) {
    cli::Arguments arguments;
    for (const auto& [name, text] : keywords) arguments.values[name] = {text};
    const cli::Request request = {session, arguments, {}, columns, 2, arrays};
    CollectingSink sink;
    cli::RowLoop(tool, request).run(sink);
    return sink.rows;
}

/// Holds a copy of a matrix in a session, for as long as it lives.
class HeldMatrix {
  public:
    HeldMatrix(cli::Session& session, const std::string& name, const Eigen::MatrixXd& matrix)
        : by_rows_(matrix.transpose()) {
        const std::span values(by_rows_.data(), static_cast<std::size_t>(by_rows_.size()));
        session.hold(name,
                     std::vector<io::MatrixView>{{.rows = matrix.rows(), .columns = matrix.cols(), .real = values}});
    }

  private:
    Eigen::MatrixXd by_rows_;
};

}  // namespace

TEST_CASE("arrays broadcast, in any layout, and give the library's bounds") {
    Random random(91);
    std::vector<double> sigma(15'000);
    std::vector<double> gamma(5000);
    for (auto* values : {&sigma, &gamma}) std::ranges::generate(*values, [&] { return random.decades(-2, 2); });
    // A column against a row, two arrays side by side, and one in Fortran's order.
    for (const std::vector<std::int64_t>& strides : {std::vector<std::int64_t>{1, 0}, {5000, 1}, {1, 3}}) {
        const TypedRows rows = call(cli::bound_tool(), cli::Session(), {{"coarse", "ie:1,ie:2"}},
                                    {"coarse", "sigma_hat", "rho_star", "status"},
                                    {{3, 5000}, {{"sigma_hat", {sigma, strides}}, {"gamma_hat", {gamma, {0, 1}}}}});
        REQUIRE(rows.size() == 30'000);
        for (std::int64_t n = 0; n < 30'000; n += 97) {
            const Propagator coarse = implicit_euler(1 + n / 15'000);
            const double sigma_hat = sigma[n / 5000 % 3 * strides[0] + n % 5000 * strides[1]];
            const double expected = bound({.coarse = coarse}, sigma_hat, gamma[n % 5000]).rho_star.value();
            CHECK(rows[n] == std::vector<io::Cell>{coarse.name(), sigma_hat, expected, "ok"});
        }
    }
}

TEST_CASE("a bad array is refused by its name") {
    const auto with = [](const std::string& name, const std::vector<double>& values, std::int64_t stride) {
        std::map<std::string, std::string> keywords = {{"sigma_hat", "1"}, {"gamma_hat", "1"}, {"intervals", "4"}};
        keywords.erase(name);
        return call(cli::radius_tool(), cli::Session(), keywords, {"rho"}, {{2}, {{name, {values, {stride}}}}});
    };
    CHECK(with("intervals", {4, 8}, 1).size() == 2);
    CHECK_FAILS_WITH(with("intervals", {4, 8.5}, 1), "intervals: expected a whole number");
    CHECK_FAILS_WITH(with("gamma_hat", {1, 0}, 1), "gamma_hat: expected a positive number");
    CHECK_FAILS_WITH(with("sigma_hat", {1, NAN}, 1), "sigma_hat: expected a finite number");
    CHECK_FAILS_WITH(with("sigma_hat", {1, 2}, 2), "sigma_hat: the array's strides");
    CHECK_FAILS_WITH(with("coarse", {1, 2}, 1), "coarse: expected text");
    CHECK_FAILS_WITH(with("sigma_hut", {1, 2}, 1), "no parameter sigma_hut");
}

TEST_CASE("the solver and the rate take matrices and vectors that are held in memory") {
    Random random(92);
    const Problem problem = random_system(random, {Objective::tracking});
    cli::Session session;
    const HeldMatrix k(session, "K", problem.k);
    const HeldMatrix b(session, "B", problem.control);
    const HeldMatrix c(session, "C", problem.observation);
    const HeldMatrix y0(session, "y0", problem.y_init);
    session.hold("goal", problem.y_desired);
    session.hold("f", problem.source);
    std::map<std::string, std::string> keywords = {{"matrix", "K"},  {"control", "B"},   {"observation", "C"},
                                                   {"gamma", "0.1"}, {"horizon", "1.5"}, {"intervals", "4"},
                                                   {"fine", "ie:10"}};
    CHECK_CLOSE(std::get<double>(call(cli::radius_tool(), session, keywords, {"rho"})[0][0]),
                CoupledSystem(problem, {.intervals = 4, .fine = implicit_euler(10)}).rate(implicit_euler()).rho.value(),
                1e-9);

    cli::World alone;
    keywords.insert({{"y_init", "y0"}, {"y_desired", "goal"}, {"source", "f"}});
    CHECK(call(cli::solve_tool(alone), session, keywords, {"converged", "cost"}) ==
          TypedRows{{true, solve_once(problem, {.intervals = 4}).cost.value()}});
    keywords["y_init"] = "goal";
    CHECK_FAILS_WITH(call(cli::solve_tool(alone), session, keywords, {}),
                     "goal: expected numbers, got data of another kind");
}

TEST_CASE("sessions that run side by side share neither data nor warnings") {
    std::array<std::vector<std::string>, 2> warnings;
    std::array<TypedRows, 2> rows;
    const auto work = [&](std::size_t i, double sigma) {
        cli::Session session({.on_warning = [&](const std::string& text) { warnings.at(i).push_back(text); }});
        session.hold("K", sigma);
        rows.at(i) =
            call(cli::bound_tool(), session,
                 {{"objective", "terminal"}, {"matrix", "K"}, {"gamma", "1"}, {"interval_length", "1"}}, {"sigma"});
    };
    std::thread other(work, 0, 2.0);
    work(1, -1.5);
    other.join();
    CHECK(rows[0] == TypedRows{{2.0}});
    CHECK(rows[1] == TypedRows{{-1.5}});
    CHECK(warnings[0].empty());
    REQUIRE(!warnings[1].empty());
    CHECK_MENTIONS(warnings[1].front(), "where there is no bound");
}

}  // namespace paraopt::testing
