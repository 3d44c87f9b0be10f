#include "solver/propagation/newton/nonlinear_solver.hpp"

#include <atomic>
#include <numeric>

namespace paraopt {

void NonlinearSolver::make_intervals(Index first_interval, Index count) {
    while (std::ssize(intervals_) < count)
        intervals_.emplace_back(equations_, first_interval + std::ssize(intervals_), may_factorise_);
}

void NonlinearSolver::solve_interval(Index i, const Eigen::VectorXd& inputs, const Propagation& task) {
    const auto cause = intervals_[i].solve(inputs, strength_, is_iterative() ? task.tolerance : 0);
    if (cause && inputs.allFinite()) note_failure(task.first_interval + i, *cause + "; shorter intervals may help");
}

void NonlinearSolver::propagate(States& ends, const Propagation& task) {
    const IntervalLayout& layout = equations_.layout();
    const Index size = layout.size;
    const Index steps = layout.grid.steps;
    make_intervals(task.first_interval, ends.cols());
    if (task.inner_nodes != nullptr) task.inner_nodes->assign(steps - 1, States(ends.rows(), ends.cols()));
    std::vector<double> costs(ends.cols());
    std::vector<double> held(ends.cols());
    const bool counts_held = task.values_at_bound != nullptr && equations_.system().bounds;
    parallel_for(ends.cols(), [&](Index i) {
        const bool is_linear = task.terms == Terms::linear;
        if (!is_linear) solve_interval(i, ends.col(i), task);
        Eigen::VectorXd x = is_linear ? intervals_[i].derivative(ends.col(i), task.tolerance) : intervals_[i].variables;
        if (x.size() == 0) x.setConstant(layout.unknowns() + 2 * size, std::nan(""));
        ends.col(i) << x.segment(layout.y_at(steps), size), x.segment(layout.lambda_at(0), size);
        for (Index node = 1; task.inner_nodes != nullptr && node < steps; ++node)
            (*task.inner_nodes)[node - 1].col(i) << x.segment(layout.y_at(node), size),
                x.segment(layout.lambda_at(node), size);
        if (task.running_cost != nullptr) costs[i] = equations_.running_cost(x, task.first_interval + i);
        if (counts_held) held[i] = equations_.values_at_bound(x, task.first_interval + i);
    });
    if (counts_held) *task.values_at_bound = std::accumulate(held.begin(), held.end(), 0.0);
    if (task.running_cost != nullptr) *task.running_cost = std::accumulate(costs.begin(), costs.end(), 0.0);
}

void NonlinearSolver::linearise(const States& ends, Index first_interval, Unsolved unsolved) {
    constexpr double accuracy = 1e-6;  // of the point at which a Jacobian is taken
    const bool is_lenient = unsolved == Unsolved::use_inputs;
    make_intervals(first_interval, ends.cols());
    parallel_for(ends.cols(), [&](Index i) {
        const Eigen::VectorXd inputs = ends.col(i);
        Eigen::VectorXd& x = intervals_[i].variables;
        if (x.size() == 0 || x.tail(inputs.size()) != inputs)
            solve_interval(i, inputs, {.first_interval = first_interval, .tolerance = accuracy * inputs.norm()});
        const bool is_unsolved = x.size() == 0;
        if (is_unsolved && !is_lenient) return;
        if (is_unsolved) x = equations_.layout().at_rest(inputs);
        intervals_[i].linearise(strength_);
        if (is_unsolved) x.resize(0);
    });
    if (is_lenient) forget_failure();
}

NonlinearSolver::Nodes NonlinearSolver::nodes() const {
    Nodes all;
    for (const NewtonInterval& interval : intervals_) all.push_back(interval.variables);
    return all;
}

void NonlinearSolver::set_nodes(const Nodes& nodes) {
    for (std::size_t i = 0; i < intervals_.size(); ++i)
        intervals_[i].variables = i < nodes.size() ? nodes[i] : Eigen::VectorXd();
}

void NonlinearSolver::start_from(const Trajectory& trajectory, Index first_interval, Index count) {
    const IntervalLayout& layout = equations_.layout();
    make_intervals(first_interval, count);
    for (Index i = 0; i < count; ++i) {
        const auto start = static_cast<double>((first_interval + i) * layout.grid.steps);
        intervals_[i].variables =
            layout.variables_of([&](double steps) { return trajectory.at((start + steps) * layout.grid.length); });
    }
}

bool NonlinearSolver::holds_for_all_jacobians(const std::function<bool(const SparseMatrix&)>& test) const {
    std::atomic<bool> holds = true;
    parallel_for(std::ssize(intervals_), [&](Index i) {
        if (!holds || !intervals_[i].holds_for_all_jacobians(test)) holds = false;
    });
    return holds;
}

}  // namespace paraopt
