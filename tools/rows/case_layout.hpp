#pragma once

#include "paraopt/io/table_reader.hpp"
#include "rows/tool.hpp"

namespace paraopt::cli {

/// Where each input comes from: a table's column, else a flag, else its fallback. Each row of the table stands for
/// a grid of cases. It has a dimension for each flag that sweeps, and then those of the request's arrays.
class CaseLayout {
  public:
    struct SweptInput {
        std::size_t slot;
        Axis axis;
        std::vector<std::int64_t> strides = {};  ///< through its axis, along each dimension of the grid
    };

    CaseLayout(const Tool& tool, const Plan& plan, const Request& request);

    /// The plan's inputs, then the table's columns that pass through.
    [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
    [[nodiscard]] std::size_t input_count() const { return sources_.size(); }
    [[nodiscard]] std::int64_t cases_per_row() const { return cases_per_row_; }
    /// The lengths of the dimensions that flags sweep.
    [[nodiscard]] const std::vector<std::int64_t>& flag_shape() const { return flag_shape_; }
    /// The cases along the grid's last dimension.
    [[nodiscard]] std::int64_t scan_length() const { return shape_.empty() ? 1 : shape_.back(); }
    /// The inputs that vary along that dimension.
    [[nodiscard]] std::vector<const SweptInput*> fastest() const;
    /// Where on its axis an input is, in the grid's case number `index`.
    [[nodiscard]] std::int64_t position(const SweptInput& input, std::int64_t index) const;

    /// The values that do not vary, with no table or for one of its rows.
    [[nodiscard]] Case base() const;
    [[nodiscard]] Case base(const io::TableReader& table, const io::RecordBlock& rows, std::size_t row) const;
    /// The table's columns that must be read as numbers.
    [[nodiscard]] std::vector<std::size_t> numeric_columns() const;
    /// The table's column for one of `names`, if it has one.
    [[nodiscard]] std::optional<std::size_t> column_of(std::size_t slot) const;
    [[nodiscard]] const Parameter& parameter_of(std::size_t slot) const { return *sources_[slot].parameter; }
    /// Sets the swept inputs to the grid's case number `index`.
    void move_to(Case& target, std::int64_t index) const;

  private:
    struct Source {
        const Parameter* parameter;
        Input input;
        std::optional<std::size_t> column;
    };
    void add_input(const Parameter& parameter, Input input, const Request& request);

    /// Adds the dimensions, and gives each swept input its strides.
    void make_grid(const Arrays& arrays);

    const Session* session_;
    std::vector<std::string> names_;
    std::vector<Source> sources_;
    std::vector<std::size_t> passed_columns_;
    std::optional<std::size_t> recalled_column_;
    std::vector<SweptInput> swept_;
    std::vector<std::int64_t> shape_;
    std::vector<std::int64_t> flag_shape_;
    std::vector<std::size_t> varying_;
    std::int64_t cases_per_row_ = 1;
};

/// A cell that is no input, as it goes on to the output.
[[nodiscard]] io::Cell passed_cell(const io::TableReader& table, const io::Field& field);

}  // namespace paraopt::cli
