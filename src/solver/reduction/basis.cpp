#include "solver/reduction/basis.hpp"

#include "solver/algebra/gather.hpp"

namespace paraopt {

Eigen::MatrixXd inner_products(const Eigen::Ref<const Eigen::MatrixXd>& left,
                               const Eigen::Ref<const Eigen::MatrixXd>& right, Communicator& ranks) {
    constexpr Index panel = 32;  // columns of `left`, which one thread takes
    Eigen::MatrixXd found(left.cols(), right.cols());
    parallel_for(groups_of(panel, left.cols()), [&](Index i) {
        const Index count = std::min(panel, left.cols() - i * panel);
        found.middleRows(i * panel, count).noalias() = left.middleCols(i * panel, count).transpose() * right;
    });
    ranks.sum(values_of(found));
    return found;
}

Eigen::MatrixXd Basis::measured(const Eigen::Ref<const Eigen::MatrixXd>& states) const {
    return system_->has_definite_mass ? system_->weighted(states) : Eigen::MatrixXd(states);
}

Eigen::MatrixXd Basis::overlaps(const Eigen::Ref<const Eigen::MatrixXd>& loads) const {
    return inner_products(vectors_, loads, system_->space_ranks);
}

Eigen::MatrixXd Basis::gram_matrix(const Eigen::Ref<const Eigen::MatrixXd>& states) const {
    return inner_products(states, measured(states), system_->space_ranks);
}

void Basis::add(const Eigen::Ref<const Eigen::MatrixXd>& states) {
    constexpr double rounding = 1e-13;  // of the vector; a smaller rest is nothing new
    Index count = size();
    vectors_.conservativeResize(system_->size, count + std::min(states.cols(), room()));
    for (Index j = 0; j < states.cols() && count < vectors_.cols(); ++j) {
        Eigen::VectorXd vector = states.col(j);
        Eigen::VectorXd image = measured(vector);
        const auto norm = [&] { return std::sqrt(summed(vector.dot(image), system_->space_ranks)); };
        const double before = norm();
        for (int pass = 0; pass < 2; ++pass) {
            Eigen::VectorXd shares = vectors_.leftCols(count).transpose() * image;
            system_->space_ranks.sum(values_of(shares));
            vector.noalias() -= vectors_.leftCols(count) * shares;
            image = measured(vector);
        }
        if (const double rest = norm(); rest > rounding * before) vectors_.col(count++) = vector / rest;
    }
    vectors_.conservativeResize(Eigen::NoChange, count);
}

}  // namespace paraopt
