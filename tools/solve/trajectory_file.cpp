#include "solve/trajectory_file.hpp"

#include <utility>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"
#include "paraopt/io/vectors.hpp"
#include "paraopt/solver/sampling.hpp"

namespace paraopt::cli {
namespace {

/// The column that the header calls the time, or the number of columns.
std::size_t named_time_column(const io::NumberGrid& grid) {
    const auto is_time = [](const std::string& name) {
        const std::string_view word = split(name, " ([_").front();
        return word == "t" || word == "time";
    };
    const auto found = std::ranges::find_if(grid.header, is_time);
    return found == grid.header.end() ? grid.columns : static_cast<std::size_t>(found - grid.header.begin());
}

/// Takes a column out of the grid, and returns it.
std::vector<double> take_column(io::NumberGrid& grid, std::size_t column) {
    std::vector<double> taken;
    std::vector<double> rest;
    for (std::size_t n = 0; n < grid.real.size(); ++n)
        (n % grid.columns == column ? taken : rest).push_back(grid.real[n]);
    grid.real = std::move(rest);
    if (!grid.header.empty()) grid.header.erase(grid.header.begin() + static_cast<std::ptrdiff_t>(column));
    --grid.columns;
    return taken;
}

bool counts_its_rows(const io::NumberGrid& grid) {
    return grid.labels.back() == static_cast<double>(grid.rows - 1) && (grid.rows == 1 || grid.labels[1] == 1);
}

/// pandas' index, which stands for the time if no column does.
std::vector<double> times_in_index(const io::NumberGrid& grid) {
    if (counts_its_rows(grid)) grid.warn("the index 0, 1, ... is read as the time; name it t to confirm that");
    return grid.labels;
}

/// A time may stand twice, for a jump.
void check_times(const io::NumberGrid& grid, const std::vector<double>& times) {
    if (!std::isfinite(times.front() + times.back())) fail("{}: the times must be finite", grid.name);
    for (std::size_t i = 1; i < times.size(); ++i) {
        if (times[i] < times[i - 1])
            fail("{}: row {}: the times must rise, but {} follows {}", grid.name, i + 1, times[i], times[i - 1]);
        if (i > 1 && times[i] == times[i - 2])
            fail("{}: row {}: the time {} stands for the third time; a jump gives it twice", grid.name, i + 1,
                 times[i]);
    }
}

Eigen::VectorXd vector_in(io::NumberGrid grid, const VectorLength& length) {
    return Eigen::VectorXd::Map(
        io::as_vector(std::move(grid), static_cast<std::size_t>(length.size), length.reason).data(), length.size);
}

Trajectory trajectory_in(io::NumberGrid grid, const VectorLength& length) {
    const Eigen::Index size = length.size;
    const auto components = static_cast<std::size_t>(size);
    const std::size_t time_column = named_time_column(grid);
    const bool has_time_column = grid.columns == components + 1;
    const bool has_time_index = grid.columns == components && time_column == grid.columns && grid.labels.size() > 1;
    if (!has_time_column && !has_time_index) {
        if (grid.columns > 1) grid.drop_counting_header(1);
        if ((grid.rows == 1 || grid.columns == 1) && (time_column == grid.columns || grid.columns == 1))
            return Trajectory::constant(vector_in(std::move(grid), length));
        fail("{}: expected one vector, or rows of t and {} values, as {}, got {}x{}{}", grid.name, size, length.reason,
             grid.rows, grid.columns, grid.rows == components + 1 ? "; its transpose would fit" : "");
    }
    grid.require_real();
    // A first row 0, 1, 2, … is a header if the time starts again below it.
    if (has_time_column && grid.rows > 2 && grid.at(1, 0) <= 0) grid.drop_counting_header(grid.rows - 1);
    if (grid.rows == 1) fail("{}: it has one time, and does not cover the horizon", grid.name);
    const auto times = has_time_index ? times_in_index(grid) : take_column(grid, time_column % grid.columns);
    check_times(grid, times);
    grid.order_columns_by_number();
    return {times, Eigen::MatrixXd::Map(grid.real.data(), size, std::ssize(times))};
}

/// One value for each time stands for that value in every component.
Trajectory fitted(const std::string& name, Trajectory trajectory, const VectorLength& length) {
    if (trajectory.times.empty()) return trajectory;  // no source
    if (trajectory.values.rows() == 1) trajectory.values = trajectory.values.replicate(length.size, 1).eval();
    if (trajectory.values.rows() != length.size)
        fail("{}: it has {} values for each time, but {}", name, trajectory.values.rows(), length.reason);
    return trajectory;
}

/// As the same table in a file, but one value for each time may stand for all components.
Trajectory trajectory_in_table(const Session& session, io::NumberGrid grid, const VectorLength& length) {
    grid.on_warning = [&session](const std::string& message) { session.warn(message); };
    const bool has_time_column = named_time_column(grid) < grid.columns;
    // An index 0, 1, … beside too few or too many values rather shows a vector of the wrong length.
    const bool has_time_index =
        !grid.labels.empty() && !counts_its_rows(grid) && std::cmp_not_equal(grid.rows, length.size);
    const bool has_one_value = has_time_column ? grid.columns == 2 : has_time_index && grid.columns == 1;
    return fitted(grid.name, trajectory_in(grid, has_one_value ? VectorLength{1, length.reason} : length), length);
}

}  // namespace

Eigen::VectorXd load_vector(const Session& session, const std::string& text, const VectorLength& length) {
    const auto constant = constant_in(session, text);
    return constant ? Eigen::VectorXd::Constant(length.size, *constant) : vector_in(load_grid(session, text), length);
}

Trajectory load_trajectory(const Session& session, const std::string& text, const VectorLength& length,
                           const Sampling& sampling, Values values) {
    if (const auto* held = session.held<Trajectory>(text)) return fitted(text, *held, length);
    if (const auto* held = session.held<io::NumberGrid>(text)) return trajectory_in_table(session, *held, length);
    if (const auto* held = session.held<FunctionOfTime>(text)) {
        const auto sampled = values == Values::finite ? sampled_trajectory : sampled_bound;
        const auto sample = [&] { return sampled(*held, sampling.horizon, sampling.settings); };
        return fitted(text, with_context([&] { return text; }, sample), length);
    }
    if (const auto constant = constant_in(session, text, values))
        return Trajectory::constant(Eigen::VectorXd::Constant(length.size, *constant));
    return trajectory_in(load_grid(session, text, values), length);
}

}  // namespace paraopt::cli
