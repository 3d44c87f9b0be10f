#include "solve/solution_file.hpp"

#include <array>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/io/table_reader.hpp"

namespace paraopt::cli {
namespace {

struct SolutionRow {
    double time;
    double component;
    double y;
    double lambda;
    std::int64_t line;
};

std::vector<SolutionRow> solution_rows(io::TableReader& table, const std::vector<std::string>& names) {
    std::vector<std::size_t> columns;
    for (const std::string& name : names) {
        if (!contains(table.columns(), name))
            fail("{}: expected the columns of --solution, but {} is missing", table.source().name(), name);
        columns.push_back(index_of(table.columns(), name));
    }
    std::vector<SolutionRow> rows;
    for (io::RecordBlock block; (block = table.next_block(io::usual_block_rows)).size() > 0;) {
        for (std::size_t row = 0; row < block.size(); ++row) {
            const auto number = [&](std::size_t k) {
                return with_context([&] { return table.place(block.line(row), columns[k]); },
                                    [&] { return table.numbers().real(block.text(row, columns[k])); });
            };
            rows.push_back({number(0), number(1), number(2), number(3), block.line(row)});
        }
    }
    return rows;
}

Solution read_solution(io::TextSource source) {
    const std::vector<std::string> names = {"t", "component", "y", "lambda"};
    io::TableReader table(std::move(source), names);
    const std::string& name = table.source().name();
    std::vector<SolutionRow> rows = solution_rows(table, names);
    const auto place = [](const SolutionRow& row) { return std::pair(row.time, row.component); };
    std::ranges::stable_sort(rows, {}, place);
    if (const auto twice = std::ranges::adjacent_find(rows, {}, place); twice != rows.end()) {
        fail("{}: lines {} and {} have the same t and component; a warm start takes the solution of one run", name,
             twice[0].line, twice[1].line);
    }
    const auto size =
        std::ranges::count_if(rows, [&](const SolutionRow& row) { return row.time == rows.front().time; });
    if (size == std::ssize(rows)) fail("{}: expected a solution at two times or more", name);
    Solution solution;
    solution.y.resize(size, (std::ssize(rows) + size - 1) / size);
    solution.lambda.resizeLike(solution.y);
    for (Eigen::Index n = 0; n < solution.y.size(); ++n) {
        if (n % size == 0) solution.times.push_back(rows[n].time);
        if (n == std::ssize(rows) || place(rows[n]) != std::pair(solution.times.back(), static_cast<double>(n % size)))
            fail("{}: t = {} lacks component {}, or has too many; each time needs those from 0 to {}", name,
                 solution.times.back(), n % size, size - 1);
        solution.y(n) = rows[n].y;
        solution.lambda(n) = rows[n].lambda;
    }
    return solution;
}

}  // namespace

Solution load_solution(const Session& session, const std::string& path) {
    constexpr std::size_t most_kept = 2;
    if (const auto* held = session.held<Solution>(path)) return *held;
    return *session.memo<Solution>(most_kept).get(session.locate(path),
                                                  [&] { return read_solution(session.open(path)); });
}

}  // namespace paraopt::cli
