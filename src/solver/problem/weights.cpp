#include "solver/problem/weights.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/algebra/ldu_pattern.hpp"
#include "solver/algebra/small_matrices.hpp"
#include "support/definiteness.hpp"

namespace paraopt {
namespace {

/// A weight may come from a solver, as the P of a Riccati equation does. Its error is then a share of its largest
/// entry, even in a row that should be zero.
constexpr double error_of_solver = 1e-12;

double largest_entry(const SparseMatrix& matrix) {
    return matrix.nonZeros() > 0 ? SparseMatrix(matrix.cwiseAbs()).coeffs().maxCoeff() : 0;
}

bool is_nearly_symmetric(const SparseMatrix& matrix) {
    constexpr double rounding = 1e-8;  // beside the diagonal
    return is_symmetric(matrix, rounding) ||
           largest_entry(matrix - symmetric_part(matrix)) <= error_of_solver * largest_entry(matrix);
}

void check_weight(std::string_view name, const Weight& weight, Eigen::Index size, Weighting weighting) {
    const bool is_definite = weighting == Weighting::divides;
    if (!std::isfinite(weight.factor) || weight.factor < 0 || (is_definite && weight.factor == 0))
        fail("{} must be {} and finite, got {}", name, is_definite ? "positive" : "not negative", weight.factor);
    if (weight.is_number()) return;
    const SparseMatrix& matrix = weight.matrix;
    if (matrix.rows() != size || matrix.cols() != size) {
        fail("{} is {}x{}, but there are {} {}", name, matrix.rows(), matrix.cols(), size,
             is_definite ? "controls" : "outputs");
    }
    const std::string_view fault = !std::isfinite(matrix.cwiseAbs().sum()) ? "not finite"
                                   : !is_nearly_symmetric(matrix)          ? "not symmetric"
                                   : is_definite                           ? why_not_definite(symmetric_part(matrix))
                                                 : why_not_semi_definite(semi_definite_form(matrix));
    if (!fault.empty())
        fail("{} is {}; it must be symmetric and positive {}", name, fault, is_definite ? "definite" : "semi-definite");
}

/// A row for each positive entry, with that entry to this power in its column.
SparseMatrix rows_of_powers(const Eigen::VectorXd& entries, double power) {
    std::vector<Eigen::Triplet<double>> found;
    for (int i = 0; i < entries.size(); ++i) {
        if (entries[i] > 0) found.emplace_back(static_cast<int>(found.size()), i, std::pow(entries[i], power));
    }
    SparseMatrix rows(std::max<Eigen::Index>(std::ssize(found), 1), entries.size());
    rows.setFromTriplets(found.begin(), found.end());
    return rows;
}

}  // namespace

std::vector<const Weight*> goal_weights(const Problem& problem) {
    std::vector<const Weight*> used;
    if (has_running_cost(problem.objective)) used.push_back(&problem.weights.output);
    if (has_terminal_cost(problem.objective)) used.push_back(&problem.weights.terminal);
    return used;
}

bool has_goal_matrix(const Problem& problem) { return !std::ranges::all_of(goal_weights(problem), &Weight::is_number); }

bool uses_mass_as_norm(const Problem& problem) {
    return (problem.control.size() == 0 && problem.weights.control.is_number()) ||
           (problem.observation.size() == 0 && std::ranges::any_of(goal_weights(problem), &Weight::is_number));
}

SparseMatrix mass_or_identity(const Problem& problem) {
    return problem.mass.size() > 0 ? problem.mass : sparse_identity(problem.size());
}

void validate_weights(const Problem& problem) {
    const auto& [output, terminal, control] = problem.weights;
    if (has_running_cost(problem.objective))
        check_weight("the output weight", output, problem.outputs(), Weighting::multiplies);
    if (has_terminal_cost(problem.objective))
        check_weight("the terminal weight", terminal, problem.outputs(), Weighting::multiplies);
    check_weight("the control weight", control, problem.controls(), Weighting::divides);
}

SparseMatrix semi_definite_form(const SparseMatrix& weight) {
    constexpr double below_any_rounding = 1e-20;
    const SparseMatrix symmetric = symmetric_part(weight);
    if (why_not_semi_definite(symmetric).empty()) return symmetric;
    // A row that is more than an error, but whose diagonal entry is too small to hold one, rather has other units.
    const double largest = largest_entry(weight);
    const Eigen::ArrayXd diagonal = Eigen::VectorXd(symmetric.diagonal()).cwiseAbs();
    const Eigen::ArrayXd row_sums = symmetric.cwiseAbs() * Eigen::VectorXd::Ones(weight.rows());
    const SparseMatrix may_err = sparse_diagonal(
        (diagonal >= below_any_rounding * largest || row_sums <= error_of_solver * largest).cast<double>().matrix());
    for (const double share : {1e-4, 1e-2, 1.0}) {
        SparseMatrix raised = symmetric + share * error_of_solver * largest * may_err;
        if (why_not_semi_definite(raised).empty()) return raised;
    }
    return symmetric;
}

SplitWeight split_weight(const SparseMatrix& given, Weighting weighting) {
    const SparseMatrix weight = weighting == Weighting::multiplies ? semi_definite_form(given) : symmetric_part(given);
    constexpr double rounding = 1e-15;  // an eigenvalue below this share of the largest counts as zero
    const double power = weighting == Weighting::multiplies ? 0.5 : -0.5;
    const Eigen::VectorXd diagonal = weight.diagonal();
    const SparseMatrix root = rows_of_powers(diagonal, power);
    if (is_diagonal(weight)) return {root, {}};
    const SparseMatrix shrink = rows_of_powers(diagonal, -0.5);
    const SparseMatrix rest = shrink * weight * SparseMatrix(shrink.transpose());
    if (rest.rows() > most_dense_weight_rows) {
        const Permutation order = fill_reducing_order(rest);
        return {order * root, reordered(rest, order)};
    }
    const SchurForm form = symmetric_schur_form_of(rest);
    const Eigen::ArrayXd values = form.triangle.diagonal();
    const SparseMatrix powers = rows_of_powers((values > rounding * values.maxCoeff()).select(values, 0), power);
    return {powers * SparseMatrix(form.basis.transpose().sparseView()) * root, {}};
}

}  // namespace paraopt
