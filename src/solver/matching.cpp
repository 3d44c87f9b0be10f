#include "solver/matching.hpp"

namespace paraopt {
namespace {

std::span<double> span_of(Eigen::VectorXd& vector) { return {vector.data(), static_cast<std::size_t>(vector.size())}; }

}  // namespace

Matching::Matching(const Problem& problem, std::int64_t intervals, Communicator& communicator)
    : problem_(problem), communicator_(communicator), tracking_(problem.objective == Objective::tracking) {
    const Partition interfaces = {unknown_interfaces(problem.objective, intervals), communicator.size()};
    const int rank = communicator.rank();
    first_ = interfaces.first(rank);
    count_ = interfaces.count(rank);
    is_last_ = count_ > 0 && first_ + count_ == interfaces.total;
    left_ = count_ > 0 ? rank - 1 : -1;
    right_ = count_ > 0 && !is_last_ ? rank + 1 : -1;
}

void Matching::spread(const States& x, bool linear, States& ends) const {
    const Index m = problem_.size();
    Eigen::VectorXd last = right_ >= 0 ? Eigen::VectorXd(x.col(count_ - 1).head(m)) : Eigen::VectorXd();
    Eigen::VectorXd before = linear ? Eigen::VectorXd::Zero(m) : problem_.y_init;
    communicator_.exchange(span_of(last), right_, span_of(before), left_);
    const Index n = interval_count();
    resize_block(ends, 2 * m, n);
    if (n == 0) return;
    parallel_rows(m, 2 * n, [&](Index first, Index rows) {
        ends.block(first, 1, rows, n - 1) = x.block(first, 0, rows, n - 1);
        ends.block(first, 0, rows, 1) = before.segment(first, rows);
        ends.block(m + first, 0, rows, count_) = x.middleRows(m + first, rows);
        ends.block(m + first, count_, rows, n - count_).setZero();
    });
}

void Matching::compare(const States& x, const States& ends, bool linear, States& f) const {
    const Index m = problem_.size();
    Eigen::VectorXd earliest = left_ >= 0 ? Eigen::VectorXd(ends.col(0).tail(m)) : Eigen::VectorXd();
    Eigen::VectorXd after = Eigen::VectorXd::Zero(m);
    communicator_.exchange(span_of(earliest), left_, span_of(after), right_);
    resize_block(f, 2 * m, count_);
    if (count_ == 0) return;
    parallel_rows(m, 2 * count_, [&](Index first, Index rows) {
        const Index last = count_ - 1;
        f.middleRows(first, rows) = x.middleRows(first, rows) - ends.block(first, 0, rows, count_);
        f.block(m + first, 0, rows, last) = x.block(m + first, 0, rows, last) - ends.block(m + first, 1, rows, last);
        auto closing = after.segment(first, rows);
        if (is_last_)
            closing = tracking_ ? ends.col(count_).segment(m + first, rows) : x.col(last).segment(first, rows);
        if (is_last_ && !tracking_ && !linear) closing -= problem_.y_target.segment(first, rows);
        f.col(last).segment(m + first, rows) = x.col(last).segment(m + first, rows) - closing;
    });
}

}  // namespace paraopt
