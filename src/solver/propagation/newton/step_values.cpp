#include "solver/propagation/newton/step_values.hpp"

namespace paraopt {
namespace {

constexpr double rounding_of_weights = 1e-14;

/// The number of this row, which is added if it is new.
Index number_of_row(Eigen::MatrixXd& rows, const Eigen::RowVectorXd& row) {
    for (Index r = 0; r < rows.rows(); ++r) {
        if ((rows.row(r) - row).isZero(rounding_of_weights)) return r;
    }
    rows.conservativeResize(rows.rows() + 1, Eigen::NoChange);
    rows.bottomRows(1) = row;
    return rows.rows() - 1;
}

/// Crout's elimination, by columns. Value 0 is known, and one with no pivot is explicit, so those eliminate nothing.
Eigen::MatrixXd lower_factor(Eigen::MatrixXd t) {
    for (Index q = 1; q < t.cols(); ++q) {
        const bool has_pivot = std::abs(t(q, q)) > rounding_of_weights;
        for (Index later = q + 1; later < t.cols(); ++later) {
            if (has_pivot) t.col(later) -= t(q, later) / t(q, q) * t.col(q);
            t(q, later) = 0;
        }
    }
    return t;
}

}  // namespace

StepValues::StepValues(const Scheme& scheme, Part part)
    : tableau(step_tableau(scheme, part)),
      weights(Eigen::MatrixXd::Zero(1, tableau.stages())),
      own(tableau.stages()),
      emitted(tableau.stages()) {
    const Index stages = tableau.stages();
    for (Index n = 0; n < stages; ++n) {
        const Index i = part == Part::state ? n : stages - 1 - n;  // the adjoint meets the stages from the last
        own[i] = number_of_row(weights, tableau.a.row(i));
    }
    for (Index i = 0; i < stages; ++i) emitted[i] = number_of_row(weights, tableau.emitted.row(i));
    end = number_of_row(weights, tableau.b.transpose());
    Eigen::MatrixXd by_value = Eigen::MatrixXd::Zero(weights.rows(), weights.rows());
    for (Index i = 0; i < stages; ++i) by_value.col(own[i]) += weights.col(i);
    triangle = lower_factor(by_value);
}

std::optional<Index> StepValues::stage_at(Index value) const {
    const auto found = std::ranges::find(own, value);
    return found == own.end() ? std::nullopt : std::optional<Index>(found - own.begin());
}

}  // namespace paraopt
