#pragma once

// All that paraopt-check allows for tables of older releases. The tools themselves compute today's answer only.

#include "check/saved_row.hpp"

namespace paraopt::cli {

/// One way in which an older release gave another row for the same inputs.
struct Allowance {
    std::string_view tool;
    int last_format;        ///< of the tables that may need it
    std::string_view note;  ///< for the user, each time it is used
    /// Whether it can explain why the saved row is not today's.
    bool (*may_apply)(const SavedRow& saved, const Row& today);
    /// Sets the inputs with which today's tool does what that release did. The saved values must then be reproduced.
    void (*change_inputs)(const SavedRow& saved, Case& inputs) = nullptr;
    /// Results that cannot be reproduced, with blanks between them. The note must name them.
    std::string_view excused_columns = {};
};

/// The oldest format whose release could have written a table with these columns.
[[nodiscard]] int oldest_format_of(const SavedRow& saved);

[[nodiscard]] std::span<const Allowance> allowances_for_old_releases();

}  // namespace paraopt::cli
