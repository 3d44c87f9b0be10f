#include "solve/history.hpp"

#include "rows/choices.hpp"

namespace paraopt::cli {
namespace {

constexpr Choices<StepKind, 9> step_kinds = {{{{"guess", StepKind::guess},
                                               {"coarse-solution", StepKind::coarse_solution},
                                               {"descent", StepKind::descent},
                                               {"paraopt", StepKind::paraopt},
                                               {"newton-krylov", StepKind::newton_krylov},
                                               {"active-set", StepKind::active_set},
                                               {"larger-gamma", StepKind::larger_gamma},
                                               {"restart", StepKind::restart},
                                               {"single-steps", StepKind::single_steps}}}};

}  // namespace

std::vector<std::string> history_columns(bool shows_steps) {
    std::vector<std::string> columns = {"iteration", "residual", "gmres_iterations"};
    if (shows_steps) columns.insert(columns.end(), {"step", "damping", "strength", "krylov_steps", "refreshed"});
    return columns;
}

std::vector<io::Cell> history_cells(const IterationRecord& record, bool shows_steps) {
    std::vector<io::Cell> cells = {record.iteration, record.residual, record.gmres_iterations};
    if (shows_steps) {
        cells.insert(cells.end(), {step_kinds.name_of(record.step), record.damping, record.strength,
                                   record.krylov_steps, record.is_refreshed});
    }
    return cells;
}

}  // namespace paraopt::cli
