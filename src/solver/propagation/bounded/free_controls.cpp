#include "solver/propagation/bounded/free_controls.hpp"

#include "solver/algebra/gather.hpp"
#include "solver/algebra/lane_gradients.hpp"

namespace paraopt {

void FreeControls::respond(double strength, Pack& x, Pack& image, PackWorkspace& work) const {
    image.resize(x.size());
    if (matrix_.size() > 0) {
        lanes_as_rows(image) = -strength * product(lanes_as_rows(x), matrix_);
        return;
    }
    work.response.y.assign(work.inputs.y.size(), Lanes());
    work.response.lambda = work.response.y;
    loop_.run(x, {}, work.response, image, work);
    if (strength != 1) lanes_as_rows(image) *= strength;
}

bool FreeControls::solve(const FreeTask& task, ControlPoint& change, PackWorkspace& work) const {
    // The held part of Δw is that of r. Its response joins the right-hand side of the free part.
    work.residual = change.controls;
    keep_free(task.active, work.residual);
    lanes_as_rows(change.controls) -= lanes_as_rows(work.residual);
    change.signal.assign(change.controls.size(), Lanes());
    if (!on_all_ranks(lanes_as_rows(change.controls).isZero(0), task.pack.box.ranks())) {
        respond(task.strength, change.controls, change.signal, work);
        lanes_as_rows(work.residual) += lanes_as_rows(change.signal);
        keep_free(task.active, work.residual);
    }
    if (matrix_.size() == 0) return add_by_gradients(task, change, work);
    add_by_factors(task, change, work);
    return true;
}

void FreeControls::add_by_factors(const FreeTask& task, ControlPoint& change, PackWorkspace& work) const {
    auto right = lanes_as_rows(work.residual);
    for (Index lane = 0; lane < Lanes::count; ++lane) {
        std::vector<Index> free;
        for (Index i = 0; i < std::ssize(task.active); ++i) {
            if ((task.active[i].any() >> lane & 1U) == 0) free.push_back(i);
        }
        if (free.empty()) continue;
        FreeFactor& factor = task.pack.factors.at(lane);
        if (factor.free != free || factor.strength != task.strength) {
            Eigen::MatrixXd matrix = task.strength * matrix_(free, free).transpose();
            matrix.diagonal().array() += 1;
            factor = {free, task.strength, DenseLu(matrix)};
        }
        right.row(lane)(free) = factor.lu.value().solve(right.row(lane)(free).transpose()).transpose();
    }
    respond(task.strength, work.residual, work.image, work);
    lanes_as_rows(change.controls) += right;
    lanes_as_rows(change.signal) += lanes_as_rows(work.image);
}

bool FreeControls::add_by_gradients(const FreeTask& task, ControlPoint& change, PackWorkspace& work) const {
    constexpr int most_iterations = 5000;
    const Lanes one = Lanes::all(1);
    const PackBox& box = task.pack.box;
    LaneGradients gradients(
        work.residual, work.direction, [&](const Pack& x) { return box.dot(x, x); }, box.ranks());
    gradients.goal = task.goal;
    for (int iteration = 0; iteration < most_iterations && !gradients.has_converged(); ++iteration) {
        gradients.turn();
        respond(task.strength, work.direction, work.image, work);
        const Lanes length =
            gradients.length(box.dot(work.direction, work.direction) - box.dot(work.direction, work.image));
        update(one, change.controls, length, work.direction.data());
        update(one, change.signal, length, work.image.data());
        keep_free(task.active, work.image);
        update(one, work.residual, length, work.image.data());
        update(one, work.residual, -1.0 * length, work.direction.data());
        gradients.measure();
    }
    return gradients.has_converged();
}

}  // namespace paraopt
