#include "solve/history.hpp"

namespace paraopt::cli {

std::vector<std::string> history_columns(StepDetail detail) {
    std::vector<std::string> columns = {"iteration", "residual", "gmres_iterations"};
    if (detail != StepDetail::none) columns.emplace_back("step");
    if (detail == StepDetail::all) columns.insert(columns.end(), {"damping", "strength", "krylov_steps", "refreshed"});
    return columns;
}

std::vector<io::Cell> history_cells(const IterationRecord& record, StepDetail detail) {
    std::vector<io::Cell> cells = {record.iteration, record.residual, record.gmres_iterations};
    if (detail != StepDetail::none) cells.emplace_back(std::string(step_name(record.step)));
    if (detail == StepDetail::all)
        cells.insert(cells.end(), {record.damping, record.strength, record.krylov_steps, record.is_refreshed});
    return cells;
}

}  // namespace paraopt::cli
