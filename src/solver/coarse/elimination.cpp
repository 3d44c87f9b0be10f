#include "solver/coarse/elimination.hpp"

namespace paraopt {

Elimination::Elimination(const OptimalitySystem& system, const Matching& matching, IntervalSolver& propagator,
                         Communicator& communicator)
    : size_(system.size), communicator_(communicator) {
    const Eigen::MatrixXd zero = Eigen::MatrixXd::Zero(size_, size_);
    intervals_.assign(matching.interval_count(), {zero, zero, zero, zero});
    probe(propagator, matching.first());
    // With no closure, λ̂(T) is 0, and so is the last R.
    Eigen::MatrixXd feedback = zero;
    for (Index j = 0; j < size_ && system.has_closure(); ++j)
        feedback.col(j) = system.closure(Eigen::VectorXd::Unit(size_, j), Terms::linear);
    in_turn(-1, feedback, [&] {
        for (Index l = std::ssize(intervals_) - 1; l >= 0; --l) {
            Interval& interval = intervals_[l];
            interval.feedback.swap(feedback);
            const DenseLu& factor = interval.factor.emplace(Eigen::MatrixXd::Identity(size_, size_) -
                                                            product(interval.minus_psi_p, interval.feedback));
            interval.forward = factor.solve(interval.forward);
            feedback += product(interval.phi_q, product(interval.feedback, interval.forward));
        }
    });
    system.log->count_factorisation();
}

void Elimination::probe(IntervalSolver& propagator, Index first_interval) {
    States ends;
    for (Index j = 0; j < 2 * size_; ++j) {
        ends.setZero(2 * size_, std::ssize(intervals_));
        ends.row(j).setOnes();
        propagator.propagate(ends, {.first_interval = first_interval, .terms = Terms::linear});
        for (Index l = 0; l < ends.cols(); ++l) {
            Interval& interval = intervals_[l];
            (j < size_ ? interval.forward : interval.minus_psi_p).col(j % size_) = ends.col(l).head(size_);
            (j < size_ ? interval.feedback : interval.phi_q).col(j % size_) = ends.col(l).tail(size_);
        }
    }
}

void Elimination::in_turn(int direction, Eigen::MatrixXd& carried, const std::function<void()>& work) const {
    const int ranks = communicator_.size();
    const int own = communicator_.rank();
    const std::span<double> values(carried.data(), static_cast<std::size_t>(carried.size()));
    for (int turn = 0; turn < ranks; ++turn) {
        const int rank = direction > 0 ? turn : ranks - 1 - turn;
        if (own == rank) work();
        if (turn + 1 == ranks) return;
        const Eigen::MatrixXd sent = own == rank ? carried : Eigen::MatrixXd();
        const bool receives = own == rank + direction;
        communicator_.exchange({sent.data(), static_cast<std::size_t>(sent.size())},
                               own == rank ? rank + direction : -1, receives ? values : std::span<double>(),
                               receives ? rank : -1);
    }
}

void Elimination::subtract_solution(const States& right, States& x) const {
    // An interval that ends at no interface has no right-hand side.
    Eigen::MatrixXd z = Eigen::MatrixXd::Zero(2 * size_, std::ssize(intervals_));
    z.leftCols(right.cols()) = right;
    Eigen::MatrixXd carried = Eigen::VectorXd::Zero(size_);
    in_turn(-1, carried, [&] {
        for (Index l = z.cols() - 1; l >= 0; --l) {
            const Interval& interval = intervals_[l];
            auto c = z.col(l).head(size_);
            auto r = z.col(l).tail(size_);
            r += carried;
            c = interval.factor.value().solve(c + interval.minus_psi_p * r);
            carried.col(0) = interval.phi_q * (interval.feedback * c + r);
        }
    });
    carried.setZero();
    in_turn(1, carried, [&] {
        for (Index l = 0; l < right.cols(); ++l) {
            carried.col(0) = z.col(l).head(size_) + intervals_[l].forward * carried.col(0);
            x.col(l).head(size_) -= carried;
            x.col(l).tail(size_) -= z.col(l).tail(size_) + intervals_[l].feedback * carried.col(0);
        }
    });
}

}  // namespace paraopt
