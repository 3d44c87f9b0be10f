#pragma once

#include <functional>

#include "paraopt/io/field.hpp"
#include "paraopt/io/text_source.hpp"
#include "rows/command.hpp"
#include "rows/tool.hpp"

namespace paraopt::cli {

struct Tolerance {
    double relative = 1e-9;
    double absolute = 0;

    [[nodiscard]] bool allows(double old, double now, double slack = 0) const {
        return std::abs(now - old) <= std::max(absolute + relative * std::abs(old), slack);
    }
};

struct CheckRules {
    Tolerance tolerance;
    bool is_strict = false;  ///< nothing is allowed for older releases
};

enum class MoveKind {
    moved,    ///< the check fails
    gained,   ///< it had no value, or goes with a cell that had none
    allowed,  ///< an older release gave the saved value, or it is within its slack
};

/// A saved result that is not what the tool computes now.
struct Move {
    std::int64_t line;
    std::string inputs;
    std::string column;
    io::Field old_value;
    io::Cell new_value;
    MoveKind kind = MoveKind::moved;

    [[nodiscard]] std::string describe() const;
};

struct CheckSummary {
    std::int64_t rows = 0;
    std::int64_t values = 0;
    std::int64_t moves = 0;
    std::int64_t gains = 0;
    std::int64_t old_rows = 0;              ///< that passed by an allowance for an older release
    std::vector<std::string> not_compared;  ///< result columns that do not repeat, such as times
    char delimiter = ',';                   ///< 0 for JSON
    bool decimal_commas = false;
};

/// Recomputes every result column of a table, and reports each move in the table's order. Parameters among the
/// `arguments` supply what the table lacks. Throws if there is nothing to check.
CheckSummary recompute(const Session& session, io::TextSource source, const Arguments& arguments,
                       const CheckRules& rules, const std::function<void(const Move&)>& on_move);

}  // namespace paraopt::cli
