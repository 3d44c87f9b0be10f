#include "solve/run_files.hpp"

#include <utility>

namespace paraopt::cli {

RunFiles::RunFiles(const Arguments& arguments, World& world)
    : world_(world), history_path_(arguments.text("history")), solution_path_(arguments.text("solution")) {}

void RunFiles::write(std::optional<io::TableWriter>& writer, const std::function<void(io::TableWriter&)>& action) {
    try {
        if (writer) action(*writer);
    } catch (const io::ClosedPipe&) {
        writer.reset();
    }
}

void RunFiles::open(const Case& inputs) {
    if (std::exchange(is_open_, true) || !world_.is_root()) return;
    const auto open_one = [&](std::optional<io::TableWriter>& writer, const std::string& path,
                              std::vector<std::string> columns) {
        if (path.empty()) return;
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
        write(history_, [&](io::TableWriter& writer) { writer.write_row(cells); });
    }
    if (!solution_path_.empty()) add_solution(labels, result.solution, gamma);
}

void RunFiles::add_solution(std::vector<io::Cell> labels, const Solution& solution, double gamma) {
    const Eigen::Index count = solution.y.rows();
    const auto size = static_cast<std::size_t>(count);
    const std::vector<double> counts = world_.gather(static_cast<double>(solution.times.size()));
    std::vector<std::string> components;
    for (Eigen::Index i = 0; i < count; ++i) components.push_back(std::to_string(i));
    labels.emplace_back();
    // One time at a time goes to the first rank, so that it never holds the whole solution.
    for (int owner = 0; owner < world_.size(); ++owner) {
        for (Eigen::Index j = 0; j < static_cast<Eigen::Index>(counts[owner]); ++j) {
            Eigen::VectorXd values = Eigen::VectorXd::Zero(3 * count + 1);
            if (owner == world_.rank())
                values << solution.y.col(j), solution.lambda.col(j), 0 - solution.lambda.col(j).array() / gamma,
                    solution.times[j];
            world_.sum({values.data(), 3 * size + 1});
            if (!solution_) continue;
            labels.back() = values[3 * count];
            std::vector<io::ColumnRun> runs;
            for (const io::Cell& label : labels) runs.push_back({io::format_cell(solution_->format().format(), label)});
            runs.push_back({.labels = components});
            for (Eigen::Index k = 0; k < 3; ++k) runs.push_back({.numbers = {values.data() + k * count, size}});
            std::string text;
            solution_->format().append_rows(text, runs, size);
            write(solution_, [&](io::TableWriter& writer) { writer.write_text(text); });
        }
    }
}

void RunFiles::finish() {
    write(history_, &io::TableWriter::finish);
    write(solution_, &io::TableWriter::finish);
}

}  // namespace paraopt::cli
