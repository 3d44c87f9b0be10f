#pragma once

#include "plot/frame.hpp"
#include "rows/command.hpp"

namespace paraopt::cli {

/// Columns that share an axis.
struct Stack {
    std::string label;
    std::vector<const Column*> columns;
};

/// What to draw, in terms of a table's columns.
struct Picture {
    enum class Kind { map, lines, categories, spectrum, signals };

    Kind kind = Kind::lines;
    const Column* x = nullptr;      ///< null for categories, which the groups name
    std::vector<const Column*> ys;  ///< a map has one
    const Column* z = nullptr;
    std::vector<const Column*> groups;
    std::vector<const Column*> panels;
    bool log_x = false;
    bool log_y = false;
    bool log_z = false;
    std::optional<double> contour;
    std::string title;
    /// Signals have no `ys`. Each of these gets a drawing of its own, one above the other.
    std::vector<Stack> stacks = {};
};

/// The picture that suits the table, but for what the arguments override.
[[nodiscard]] Picture choose_picture(const Frame& frame, const Arguments& arguments);

}  // namespace paraopt::cli
