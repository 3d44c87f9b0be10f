#pragma once

#include <string>
#include <vector>

#include "paraopt/io/text_source.hpp"

namespace paraopt::cli {

struct Column {
    std::string name;
    std::vector<double> numbers;      ///< NaN where there is none; for a propagator, its steps
    std::vector<std::size_t> codes;   ///< each row's index into `levels`
    std::vector<std::string> levels;  ///< the distinct texts, in order of appearance
    bool is_numeric = true;

    [[nodiscard]] bool varies() const { return levels.size() > 1; }
    /// Whether it is one method at several steps, so that the steps can be an axis.
    [[nodiscard]] bool counts_steps() const;
    [[nodiscard]] bool has_numbers() const;
    /// As an axis is labelled: σ̂ for sigma_hat.
    [[nodiscard]] std::string label() const;
};

/// Some rows, and what they have in common.
struct Subset {
    std::string label;
    std::vector<std::size_t> rows;
};

/// A whole table in memory. One with a `growth` gains the column `rho_power`, which is ρᵏ.
struct Frame {
    std::vector<Column> columns;
    std::size_t row_count = 0;

    explicit Frame(io::TextSource source);

    /// Null if there is none.
    [[nodiscard]] const Column* find(std::string_view name) const;
    [[nodiscard]] Subset all() const;
};

/// One subset for each combination of the columns' values, in order of appearance.
[[nodiscard]] std::vector<Subset> split_by(const Subset& whole, const std::vector<const Column*>& columns);

}  // namespace paraopt::cli
