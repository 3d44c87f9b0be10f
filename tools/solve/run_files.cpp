#include "solve/run_files.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt::cli {

RunFiles::RunFiles(const Arguments& arguments, World& world)
    : world_(world), history_path_(arguments.text("history")), solution_path_(arguments.text("solution")) {
    const std::string output = arguments.text("output", "-");
    if (history_path_ == output || solution_path_ == output ||
        (!history_path_.empty() && history_path_ == solution_path_)) {
        fail("--history, --solution and the summary each need a file of their own; -o names the summary's");
    }
}

void RunFiles::open(const Case& inputs) {
    const auto open_one = [&](std::optional<io::TableWriter>& writer, const std::string& path,
                              std::vector<std::string> columns) {
        if (writer || path.empty() || !world_.is_root()) return;
        for (std::size_t i = 0; i < inputs.varying.size(); ++i) {
            columns.insert(columns.begin() + static_cast<std::ptrdiff_t>(i), inputs.names[inputs.varying[i]]);
        }
        writer.emplace(path, io::RowFormat(io::format_for_path(path), std::move(columns)));
    };
    open_one(history_, history_path_, {"iteration", "residual", "gmres_iterations"});
    open_one(solution_, solution_path_, {"t", "component", "y", "lambda", "u"});
}

void RunFiles::add(const Case& inputs, const SolveResult& result, double gamma) {
    std::vector<io::Cell> labels;
    for (const std::size_t slot : inputs.varying) labels.push_back(inputs.cells[slot]);
    for (std::size_t i = 0; history_ && i < result.history.size(); ++i) {
        const IterationRecord& record = result.history[i];
        std::vector<io::Cell> cells = labels;
        cells.insert(cells.end(), {record.iteration, record.residual, record.gmres_iterations});
        history_->write_row(cells);
    }
    if (!solution_path_.empty()) add_solution(labels, result.solution, gamma);
}

void RunFiles::add_solution(std::vector<io::Cell> labels, const Solution& solution, double gamma) {
    const Eigen::Index m = solution.y.rows();
    const auto size = static_cast<std::size_t>(m);
    const std::vector<double> counts = world_.gather(static_cast<double>(solution.times.size()));
    std::vector<std::string> components;
    for (Eigen::Index i = 0; i < m; ++i) components.push_back(std::to_string(i));
    labels.emplace_back();
    // One time at a time goes to the first rank, so that it never holds the whole solution.
    for (int owner = 0; owner < world_.size(); ++owner) {
        for (Eigen::Index j = 0; j < static_cast<Eigen::Index>(counts[owner]); ++j) {
            Eigen::VectorXd values = Eigen::VectorXd::Zero(3 * m + 1);
            if (owner == world_.rank())
                values << solution.y.col(j), solution.lambda.col(j), 0 - solution.lambda.col(j).array() / gamma,
                    solution.times[j];
            world_.sum({values.data(), 3 * size + 1});
            if (!solution_) continue;
            labels.back() = values[3 * m];
            std::vector<io::ColumnRun> runs;
            for (const io::Cell& label : labels) runs.push_back({io::format_cell(solution_->format().format(), label)});
            runs.push_back({.labels = components});
            for (Eigen::Index k = 0; k < 3; ++k) runs.push_back({.numbers = {values.data() + k * m, size}});
            std::string text;
            solution_->format().append_rows(text, runs, size);
            solution_->write_text(text);
        }
    }
}

void RunFiles::finish() {
    if (history_) history_->finish();
    if (solution_) solution_->finish();
}

}  // namespace paraopt::cli
