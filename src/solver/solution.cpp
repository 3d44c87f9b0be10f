#include "solver/solution.hpp"

#include <array>

namespace paraopt {
namespace {

void measure_norms(SolverParts& parts, Index steps, SolveResult& result) {
    const Solution& solution = result.solution;
    double largest = 0;
    for (Index j = 0; j < solution.y.cols(); j += steps) largest = std::max(solution.lambda.col(j).norm(), largest);
    std::array norms = {parts.matching.is_last() ? solution.y.rightCols(1).norm() : 0,
                        parts.communicator.rank() == 0 ? solution.lambda.col(0).norm() : 0};
    parts.communicator.sum(norms);
    result.y_final_norm = norms[0];
    result.lambda_initial_norm = norms[1];
    result.lambda_max_norm = std::ranges::max(parts.communicator.gather(largest));
}

}  // namespace

void collect_solution(SolverParts& parts, const States& x, States outputs, SolveResult& result) {
    const OptimalitySystem& system = parts.system;
    const Matching& matching = parts.matching;
    const Index size = system.size;
    States inputs;
    std::vector<States> inner;
    matching.spread(x, Terms::affine, inputs);
    if (parts.options.every_step) {
        outputs = inputs;
        parts.fine->propagate(outputs, {.first_interval = matching.first(), .inner_nodes = &inner});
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
}

}  // namespace paraopt
