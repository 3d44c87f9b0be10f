#include "solver/propagation/matching.hpp"

namespace paraopt {
namespace {

std::span<double> span_of(Eigen::VectorXd& vector) { return {vector.data(), static_cast<std::size_t>(vector.size())}; }

}  // namespace

Matching::Matching(const OptimalitySystem& system, Communicator& communicator)
    : system_(system), communicator_(communicator) {
    const Partition interfaces = {system.interfaces, communicator.size()};
    const int rank = communicator.rank();
    first_ = interfaces.first(rank);
    count_ = interfaces.count(rank);
    is_last_ = count_ > 0 && first_ + count_ == interfaces.total;
    left_ = count_ > 0 ? rank - 1 : -1;
    right_ = count_ > 0 && !is_last_ ? rank + 1 : -1;
}

void Matching::spread(const States& x, Terms terms, States& ends) const {
    const Index size = system_.size;
    Eigen::VectorXd last = right_ >= 0 ? Eigen::VectorXd(x.col(count_ - 1).head(size)) : Eigen::VectorXd();
    Eigen::VectorXd before = terms == Terms::linear ? Eigen::VectorXd::Zero(size) : system_.problem.y_init;
    communicator_.exchange(span_of(last), right_, span_of(before), left_);
    const Index n = interval_count();
    resize_block(ends, 2 * size, n);
    if (n == 0) return;
    parallel_rows(size, 2 * n, [&](Index first, Index rows) {
        ends.block(first, 1, rows, n - 1) = x.block(first, 0, rows, n - 1);
        ends.block(first, 0, rows, 1) = before.segment(first, rows);
        ends.block(size + first, 0, rows, count_) = x.middleRows(size + first, rows);
        ends.block(size + first, count_, rows, n - count_).setZero();
    });
}

void Matching::compare(const States& x, const States& ends, Terms terms, States& f) const {
    const Index size = system_.size;
    Eigen::VectorXd earliest = left_ >= 0 ? Eigen::VectorXd(ends.col(0).tail(size)) : Eigen::VectorXd();
    Eigen::VectorXd after = Eigen::VectorXd::Zero(size);
    communicator_.exchange(span_of(earliest), left_, span_of(after), right_);
    resize_block(f, 2 * size, count_);
    if (count_ == 0) return;
    if (is_last_)
        after =
            system_.has_closure() ? system_.closure(x.col(count_ - 1).head(size), terms) : ends.col(count_).tail(size);
    parallel_rows(size, 2 * count_, [&](Index first, Index rows) {
        const Index last = count_ - 1;
        f.middleRows(first, rows) = x.middleRows(first, rows) - ends.block(first, 0, rows, count_);
        f.block(size + first, 0, rows, last) =
            x.block(size + first, 0, rows, last) - ends.block(size + first, 1, rows, last);
        f.col(last).segment(size + first, rows) = x.col(last).segment(size + first, rows) - after.segment(first, rows);
    });
}

void Matching::evaluate(IntervalSolver& propagator, Propagation task, const States& x, States& ends, States& f) const {
    task.first_interval = first_;
    spread(x, task.terms, ends);
    propagator.propagate(ends, task);
    compare(x, ends, task.terms, f);
}

}  // namespace paraopt
