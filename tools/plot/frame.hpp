#pragma once

#include <string>
#include <vector>

#include "paraopt/io/text_source.hpp"
#include "plot/levels.hpp"

namespace paraopt::cli {

struct Column {
    std::string name;
    std::vector<std::uint32_t> codes;  ///< each row's index into `levels` and `values`
    Levels levels;                     ///< only where it is not numeric
    std::vector<double> values;        ///< NaN where there is none; for a propagator, its steps
    bool is_numeric = true;

    [[nodiscard]] double number(std::size_t row) const { return values[codes[row]]; }
    [[nodiscard]] bool varies() const { return values.size() > 1; }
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

/// Numbers the combinations of some columns' values among some rows, in order of appearance.
class Combinations {
  public:
    explicit Combinations(const std::vector<std::size_t>& rows) : rows_(rows), codes_(rows.size()) {}

    void add(const Column& column);
    [[nodiscard]] std::size_t count() const { return count_; }
    /// Of the `i`-th of the rows.
    [[nodiscard]] std::size_t code(std::size_t i) const { return codes_[i]; }

  private:
    const std::vector<std::size_t>& rows_;
    std::vector<std::uint32_t> codes_;
    std::uint32_t count_ = 1;
};

/// One subset for each combination of the columns' values, in order of appearance.
[[nodiscard]] std::vector<Subset> split_by(const Subset& whole, const std::vector<const Column*>& columns);

}  // namespace paraopt::cli
