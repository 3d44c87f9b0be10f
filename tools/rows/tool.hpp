#pragma once

// What a tool declares: its parameters, its columns, and one function from a case to its results.

#include <complex>
#include <functional>
#include <span>

#include "paraopt/error.hpp"
#include "paraopt/propagator/objective.hpp"
#include "paraopt/propagator/propagator.hpp"
#include "rows/choices.hpp"
#include "rows/parameter.hpp"

namespace paraopt::cli {

inline constexpr Choices<Objective, 3> objectives = {
    {{{"tracking", Objective::tracking}, {"terminal", Objective::terminal}, {"combined", Objective::combined}}}};

/// Neither a flag nor a column gives a parameter that is needed.
class MissingParameter : public Error {
  public:
    using Error::Error;
};

/// Numbers that a front end holds in memory, as NumPy's broadcasting leaves them. There is a case for each index i of
/// the shape, with the last index varying fastest. An input then has its value number Σ i_d·strides_d.
struct Arrays {
    struct Input {
        std::span<const double> values;     ///< if empty, the values are the items of the argument with this name
        std::vector<std::int64_t> strides;  ///< one for each dimension, and 0 along one that it does not have
    };

    std::vector<std::int64_t> shape = {};
    std::map<std::string, Input, std::less<>> inputs = {};
};

/// What the user gave, from which a tool makes its plan.
struct Request {
    const Session& session;
    const Arguments& arguments;
    std::vector<std::string> table_columns = {};
    std::vector<std::string> chosen_columns = {};
    int threads = 1;
    Arrays arrays = {};  ///< they count as flags, and vary faster than the sweeps of those

    [[nodiscard]] bool is_flag(std::string_view name) const {
        return arguments.has(name) || arrays.inputs.contains(name);
    }
    [[nodiscard]] bool in_table(std::string_view name) const;
    [[nodiscard]] bool has(std::string_view name) const { return is_flag(name) || in_table(name); }
    /// Whether this option writes to standard output, and the rows have nowhere else to go.
    [[nodiscard]] bool leaves_standard_output_to(std::string_view option) const {
        return arguments.text(option) == "-" && !is_flag("output");
    }
    /// Whether a result that is given only on request is asked for, or is in the table and so must be recomputed.
    [[nodiscard]] bool wants(std::string_view column) const;
};

/// For `Case::recalled`: the row was saved by a release that took other steps.
inline constexpr std::string_view recalls_older_run = "older";

/// One value for each input.
struct Case {
    const Session* session;
    std::span<const std::string> names;
    std::vector<io::Cell> cells;                 ///< the inputs, then the cells of a table that pass through
    std::span<const std::size_t> varying = {};   ///< the inputs that may differ between the cases of this run
    std::optional<double> saved_sigma_hat = {};  ///< in the row that is being checked
    std::string recalled = {};                   ///< the table's cell in the plan's `recalled` column
    std::map<std::string, io::Cell, std::less<>> changes = {};  ///< inputs that a check has replaced or added
    bool saved_rho_is_empty = false;                            ///< in the row that is being checked
    std::string saved_route = {};                               ///< likewise

    /// Empty for a name that is no input.
    [[nodiscard]] const io::Cell& operator[](std::string_view name) const;
    [[nodiscard]] bool has(std::string_view name) const { return (*this)[name].index() != 0; }
    [[nodiscard]] double real(std::string_view name) const { return std::get<double>((*this)[name]); }
    [[nodiscard]] std::int64_t whole(std::string_view name) const { return std::get<std::int64_t>((*this)[name]); }
    [[nodiscard]] const std::string& text(std::string_view name) const { return std::get<std::string>((*this)[name]); }
    [[nodiscard]] std::optional<std::complex<double>> complex(std::string_view name) const;
    [[nodiscard]] Propagator propagator(std::string_view name) const;
    [[nodiscard]] Objective objective() const;

    /// A text that is the same for two cases if they differ only in these inputs, which are separated by blanks.
    [[nodiscard]] std::string key_without(std::string_view ignored) const;

    void warn(const std::string& message) const { session->warn(message); }
};

/// Results by column. A column that is not set has no value.
class Row {
  public:
    /// `column` must outlive the row.
    void set(std::string_view column, io::Cell value);
    [[nodiscard]] const io::Cell& operator[](std::string_view column) const;
    /// A check accepts a saved value that is this far off.
    void allow(std::string_view column, double slack) { slacks_.emplace_back(column, slack); }
    [[nodiscard]] double slack(std::string_view column) const;

    bool answer_is_no = false;

  private:
    std::vector<std::pair<std::string_view, io::Cell>> cells_;
    std::vector<std::pair<std::string_view, double>> slacks_;
};

using Rows = std::vector<Row>;

struct ScanAxis {
    std::string_view name;
    std::span<const double> values;  ///< one for each case
};

/// Many cases that differ only in some real inputs, for a tool that evaluates them with vector instructions.
struct Scan {
    const Case& first;
    std::size_t count;
    std::span<const ScanAxis> axes;
    bool main_only;  ///< no other result is needed
};

struct ScanColumn {
    std::vector<double> numbers;      ///< NaN where there is no value
    std::vector<std::string> labels;  ///< if any, the numbers index them
};
using ScanColumns = std::map<std::string, ScanColumn, std::less<>>;

struct Input {
    std::string name;
    io::Cell fallback = {};
    bool is_optional = false;  ///< it may be left with no value
};

struct Plan {
    std::vector<Input> inputs;
    std::vector<std::string> results;
    std::string main;  ///< the result that --reduce and --require-below look at
    std::function<Rows(const Case&)> evaluate;
    bool lists_rows = false;  ///< a case gives a list of rows, and not just one

    std::vector<std::string> scan_axes;  ///< the inputs along which `scan` works
    std::function<void(const Scan&, ScanColumns&)> scan;

    std::int64_t grain = 256;      ///< cases that a thread takes at a time
    bool uses_threads = false;     ///< in `evaluate`, so cases run one by one
    std::function<void()> finish;  ///< after the last case
    bool outlives_pipe = false;    ///< it writes other files, so a closed pipe does not end the run
    bool hides_rows = false;       ///< another table has taken standard output
    bool is_silent_rank = false;   ///< another process writes all that this one would
    bool seeks_best = false;       ///< with --reduce, the answer is no only if no row has the main result

    std::string recalled;                ///< a result whose saved value says how a table's row is to be recomputed
    std::vector<std::string> unchecked;  ///< results that do not repeat, such as times

    [[nodiscard]] bool takes(std::string_view name) const;
    /// Adds inputs that have no fallback, if the user gave them.
    void take_if_given(const Request& request, std::initializer_list<std::string_view> names);
};

struct Tool {
    Command command;  ///< with the options that are no parameters
    std::vector<Parameter> parameters;
    std::vector<std::string> own_columns;  ///< results that mark a table as this tool's, and those given on request
    std::function<Plan(const Request&)> plan;

    [[nodiscard]] const Parameter& parameter(std::string_view name) const;
    /// The names by which a table's header is recognised.
    [[nodiscard]] std::vector<std::string> known_columns() const;
};

/// "the column 'corase' is not used; did you mean coarse?" for each unknown column that is a near miss of a known one
/// that the table lacks.
[[nodiscard]] std::vector<std::string> misspelt_columns(const std::vector<std::string>& columns,
                                                        std::vector<std::string> known);

}  // namespace paraopt::cli
