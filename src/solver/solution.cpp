#include "solver/solution.hpp"

#include <array>
#include <numeric>

namespace paraopt {
namespace {

void measure_norms(SolverParts& parts, Index steps, SolveResult& result) {
    const Solution& solution = result.solution;
    const Eigen::MatrixXd lambda = solution.lambda(Eigen::all, Eigen::seq(0, solution.lambda.cols() - 1, steps));
    const auto largest_norm = [&](const Eigen::MatrixXd& columns) {
        return std::ranges::max(
            parts.communicator.gather(columns.cols() > 0 ? columns.colwise().norm().maxCoeff() : 0));
    };
    std::array norms = {parts.matching.is_last() ? solution.y.rightCols(1).norm() : 0,
                        parts.communicator.rank() == 0 ? solution.lambda.col(0).norm() : 0};
    parts.communicator.sum(norms);
    result.y_final_norm = norms[0];
    result.lambda_initial_norm = norms[1];
    result.lambda_max_norm = largest_norm(lambda);
    result.control_max_norm = largest_norm(parts.system.problem.controls_of(lambda));
}

/// `running` is this rank's share, in the scaled variables.
std::optional<double> total_cost(SolverParts& parts, std::optional<double> running, const Solution& solution) {
    if (!running) return std::nullopt;
    double cost = parts.system.adjoint_scale * *running / 2;
    if (parts.matching.is_last()) cost += parts.system.final_cost(solution.y.rightCols(1));
    parts.communicator.sum({&cost, 1});
    return cost;
}

}  // namespace

Solution whole_solution(const Solution& share, Communicator& ranks) {
    const std::vector<double> counts = ranks.gather(static_cast<double>(share.times.size()));
    const auto first = static_cast<Eigen::Index>(std::accumulate(counts.begin(), counts.begin() + ranks.rank(), 0.0));
    const auto total = static_cast<Eigen::Index>(std::accumulate(counts.begin(), counts.end(), 0.0));
    const Eigen::MatrixXd zero = Eigen::MatrixXd::Zero(share.y.rows(), total);
    Solution whole = {std::vector<double>(total), zero, zero};
    std::ranges::copy(share.times, whole.times.begin() + first);
    whole.y.middleCols(first, share.y.cols()) = share.y;
    whole.lambda.middleCols(first, share.y.cols()) = share.lambda;
    ranks.sum(whole.times);
    for (Eigen::MatrixXd* values : {&whole.y, &whole.lambda})
        ranks.sum({values->data(), static_cast<std::size_t>(values->size())});
    return whole;
}

void collect_solution(SolverParts& parts, const States& x, States outputs, SolveResult& result) {
    const OptimalitySystem& system = parts.system;
    const Matching& matching = parts.matching;
    const Index size = system.size;
    States inputs;
    std::vector<States> inner;
    matching.spread(x, Terms::affine, inputs);
    std::optional<double> running_cost;
    if (parts.options.every_step) {
        outputs = inputs;
        parts.fine->propagate(
            outputs, {.first_interval = matching.first(), .inner_nodes = &inner, .running_cost = &running_cost});
    } else if (std::holds_alternative<Propagator>(parts.options.fine)) {
        // The cost needs no more than the controls that the last residual was found with.
        States ends = inputs;
        const double tolerance = parts.fine->is_iterative() && std::isfinite(result.residual()) ? HUGE_VAL : 0;
        parts.fine->propagate(ends, {.first_interval = matching.first(),
                                     .wanted = Part::adjoint,
                                     .tolerance = tolerance,
                                     .running_cost = &running_cost});
    }
    const Index steps = std::ssize(inner) + 1;
    const Index intervals = inputs.cols();
    Solution& solution = result.solution;
    solution.y.resize(size, intervals * steps + (matching.is_last() ? 1 : 0));
    solution.lambda.resize(size, solution.y.cols());
    for (Index j = 0; j < steps && intervals > 0; ++j) {
        const auto columns = Eigen::seqN(j, intervals, steps);
        solution.y(Eigen::all, columns) = (j == 0 ? inputs : inner[j - 1]).topRows(size);
        solution.lambda(Eigen::all, columns) = (j == 0 ? outputs : inner[j - 1]).bottomRows(size);
    }
    if (matching.is_last()) {
        solution.y.rightCols(1) = outputs.topRightCorner(size, 1);
        solution.lambda.rightCols(1) = inputs.bottomRightCorner(size, 1);
    }
    solution.lambda *= system.adjoint_scale;
    for (Index j = 0; j < solution.y.cols(); ++j) {
        solution.times.push_back(system.problem.horizon * static_cast<double>(matching.first() * steps + j) /
                                 static_cast<double>(system.intervals * steps));
    }
    measure_norms(parts, steps, result);
    result.cost = total_cost(parts, running_cost, solution);
}

}  // namespace paraopt
