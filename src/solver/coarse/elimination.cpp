#include "solver/coarse/elimination.hpp"

#include "solver/algebra/gather.hpp"

namespace paraopt {

Elimination::Elimination(const OptimalitySystem& system, const std::vector<Map>& maps, Communicator& communicator)
    : Elimination(system.closure_matrix(), maps, communicator) {
    system.log->count_factorisation();
}

Elimination::Elimination(Eigen::MatrixXd closure, const std::vector<Map>& maps, Communicator& communicator)
    : size_(closure.rows()), communicator_(communicator) {
    for (const Map& map : maps) intervals_.push_back({map});
    Eigen::MatrixXd feedback = std::move(closure);  // the last R
    in_turn(communicator_, -1, values_of(feedback), [&] {
        for (Index l = std::ssize(intervals_) - 1; l >= 0; --l) {
            Interval& interval = intervals_[l];
            const Eigen::MatrixXd& map = *interval.map;
            interval.feedback = feedback;
            const DenseLu& factor = interval.factor.emplace(Eigen::MatrixXd::Identity(size_, size_) -
                                                            product(map.topRightCorner(size_, size_), feedback));
            const Eigen::MatrixXd forward = factor.solve(map.topLeftCorner(size_, size_));
            feedback.noalias() = map.bottomLeftCorner(size_, size_) +
                                 product(map.bottomRightCorner(size_, size_), product(interval.feedback, forward));
        }
    });
}

std::vector<Elimination::Map> Elimination::probe(const OptimalitySystem& system, const Matching& matching,
                                                 IntervalSolver& propagator) {
    const Index rows = 2 * system.size;
    std::vector<std::shared_ptr<Eigen::MatrixXd>> maps(matching.interval_count());
    for (auto& map : maps) map = std::make_shared<Eigen::MatrixXd>(rows, rows);
    States ends;
    for (Index j = 0; j < rows; ++j) {
        ends.setZero(rows, std::ssize(maps));
        ends.row(j).setOnes();
        propagator.propagate(ends, {.first_interval = matching.first(), .terms = Terms::linear});
        for (Index l = 0; l < ends.cols(); ++l) maps[l]->col(j) = ends.col(l);
    }
    return {maps.begin(), maps.end()};
}

void Elimination::subtract_solution(const States& right, States& x) const {
    // An interval that ends at no interface has no right-hand side.
    Eigen::MatrixXd z = Eigen::MatrixXd::Zero(2 * size_, std::ssize(intervals_));
    z.leftCols(right.cols()) = right;
    Eigen::MatrixXd carried = Eigen::VectorXd::Zero(size_);
    in_turn(communicator_, -1, values_of(carried), [&] {
        for (Index l = z.cols() - 1; l >= 0; --l) {
            const Interval& interval = intervals_[l];
            auto c = z.col(l).head(size_);
            auto r = z.col(l).tail(size_);
            r += carried;
            c += interval.map->topRightCorner(size_, size_) * r;
            carried.col(0) = interval.map->bottomRightCorner(size_, size_) *
                             (interval.feedback * interval.factor.value().solve(c).col(0) + r);
        }
    });
    carried.setZero();
    in_turn(communicator_, 1, values_of(carried), [&] {
        for (Index l = 0; l < right.cols(); ++l) {
            const Interval& interval = intervals_[l];
            carried.col(0) = interval.factor.value().solve(z.col(l).head(size_) +
                                                           interval.map->topLeftCorner(size_, size_) * carried.col(0));
            x.col(l).head(size_) -= carried;
            x.col(l).tail(size_) -= z.col(l).tail(size_) + interval.feedback * carried.col(0);
        }
    });
}

}  // namespace paraopt
