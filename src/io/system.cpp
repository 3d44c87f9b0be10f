#include "paraopt/io/system.hpp"

#include "io/matrix_file.hpp"
#include "io/triplets.hpp"
#include "io/variables/variables.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {
namespace {

enum class Side { control, observation };

Eigen::SparseMatrix<double> coupling_of(const StoredMatrix& stored, Eigen::Index size, Side side) {
    const bool is_control = side == Side::control;
    // A flat array has no orientation, so it gets the one that fits.
    if (!is_control && stored.is_flat && stored.rows == size) return sparse_matrix_of(stored).transpose();
    const auto [state, other] =
        is_control ? std::pair(stored.rows, stored.columns) : std::pair(stored.columns, stored.rows);
    if (state != size || other == 0) {
        fail("{0}: expected {1} with {2} {3}, as K is {2}x{2}, got {4}x{5}{6}", stored.name, is_control ? "B" : "C",
             size, is_control ? "rows" : "columns", stored.rows, stored.columns,
             other == size ? "; its transpose would fit" : "");
    }
    return sparse_matrix_of(stored);
}

/// C may have any number of rows, so they cannot tell pandas' header from an output. 0, 1 is a likely output, but 0, 1,
/// 2 is not.
void settle_output_header(NumberGrid& grid) {
    if (grid.starts_by_counting()) {
        const bool is_header = grid.columns > 2;
        grid.warn(
            formatted("the first row is {}; name the columns, or write an output's 0 as 0.0",
                      is_header ? "skipped as pandas' header" : "read as an output, but pandas writes such a header"));
        if (is_header) grid.drop_counting_header(grid.rows - 1);
    }
    grid.order_columns_by_number();
}

Eigen::SparseMatrix<double> read_coupling(TextSource source, Eigen::Index size, std::string_view variable, Side side) {
    FileNumbers numbers = read_file_numbers(std::move(source), variable, Numbers::real);
    auto* grid = std::get_if<NumberGrid>(&numbers);
    if (grid == nullptr) return coupling_of(std::get<StoredMatrix>(numbers), size, side);
    refuse_triplets(*grid);
    if (grid->may_be_decimal_commas && grid->rows > 1)
        grid->warn("rows such as 1,5 are read as two numbers; a header confirms that");
    if (side == Side::control) grid->drop_counting_header(static_cast<std::size_t>(size));
    if (side == Side::observation) settle_output_header(*grid);
    return coupling_of(dense_matrix_of(*grid), size, side);
}

/// Its name in the file: in upper case, or in lower case if that is how A is written. Empty if it is absent.
std::string name_in_system(const Variables& variables, const std::string& letter) {
    if (variables.has(letter)) return letter;
    return !variables.has("A") && variables.has(lower_case(letter)) ? lower_case(letter) : "";
}

/// Empty if it is absent, or if it is [].
std::optional<StoredMatrix> system_part(const Variables& variables, const std::string& letter) {
    const std::string name = name_in_system(variables, letter);
    if (name.empty()) return std::nullopt;
    StoredMatrix stored = variables.read(name);
    return stored.rows * stored.columns > 0 ? std::optional(std::move(stored)) : std::nullopt;
}

/// Tells of variables that seem to belong to the system, but have no part in it.
void warn_of_unused(const Variables& variables, const TextSource& source) {
    const auto warn = [&](const std::string& message) {
        if (source.warning_handler()) source.warning_handler()(formatted("{}: {}", source.name(), message));
    };
    if (variables.has("M") && name_in_system(variables, "E").empty())
        warn(formatted("M is not used; if it is the mass matrix, give {}:M as that", source.name()));
    for (const std::string letter : {"B", "C", "E"}) {
        if (name_in_system(variables, letter).empty() && variables.has(lower_case(letter)))
            warn(formatted("{} is not used, since it is in lower case and A is not", lower_case(letter)));
    }
    try {
        const auto feedthrough = system_part(variables, "D");
        if (feedthrough && !feedthrough->real.empty())
            warn("D is not zero, but is not used: the outputs are C*y alone");
    } catch (const Error&) {
        return;  // a D that is no matrix is just another extra
    }
}

}  // namespace

System read_system(TextSource source) {
    const auto variables = Variables::of(source);
    if (!variables) {
        (void)source.next_line();  // a format that is known, but not read, has a better message
        fail("{}: expected a .mat, .npz or Octave file with the variable A", source.name());
    }
    const auto a = system_part(*variables, "A");
    if (!a) fail("{}: expected the matrix A of E y' = A y + B u, but it holds {}", source.name(), variables->names());
    System system = {-square_matrix_of(*a)};
    const Eigen::Index size = system.k.rows();
    if (const auto e = system_part(*variables, "E")) {
        if (e->rows != size || e->columns != size)
            fail("{0}: E is {1}x{2}, but A is {3}x{3}", e->name, e->rows, e->columns, size);
        system.mass = square_matrix_of(*e);
    }
    if (const auto b = system_part(*variables, "B")) system.control = coupling_of(*b, size, Side::control);
    if (const auto c = system_part(*variables, "C")) system.observation = coupling_of(*c, size, Side::observation);
    warn_of_unused(*variables, source);
    return system;
}

Eigen::SparseMatrix<double> read_control(TextSource source, Eigen::Index size, std::string_view variable) {
    return read_coupling(std::move(source), size, variable, Side::control);
}

Eigen::SparseMatrix<double> read_observation(TextSource source, Eigen::Index size, std::string_view variable) {
    return read_coupling(std::move(source), size, variable, Side::observation);
}

}  // namespace paraopt::io
