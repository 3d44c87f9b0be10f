#include "solver/coarse/blocks/block_equations.hpp"

#include "solver/algebra/small_matrices.hpp"

namespace paraopt {
namespace {

/// One half at one frequency. Each matrix has the columns of u, and then that of v.
struct SmallHalf {
    Eigen::MatrixXcd of_mass;
    Eigen::MatrixXcd of_k;
    Eigen::MatrixXcd emitted;
    Eigen::MatrixXcd result;

    SmallHalf(const StepTableau& method, Complex into_input, Complex from_output, double stiffest) {
        const Index count = method.stages();
        const Eigen::MatrixXcd identity = Eigen::MatrixXcd::Identity(count + 1, count + 1);
        const auto with_input = [&](const Eigen::MatrixXd& of_slopes) {
            Eigen::MatrixXcd matrix(count, count + 1);
            matrix << Eigen::VectorXcd::Constant(count, into_input), of_slopes.cast<Complex>();
            return matrix;
        };
        // The ties, above the equations of the stiffest mode.
        Eigen::MatrixXcd stiff(count + 1, count + 1);
        stiff << 1.0 - from_output * into_input, -from_output * method.b.transpose(),
            identity.bottomRows(count) / stiffest + with_input(method.a);
        // A reflection takes the first axis to the normal of the ties, and the other axes to N.
        Eigen::MatrixXcd normal = stiff.row(0).adjoint().normalized();
        normal(0) += std::polar(1.0, std::arg(normal(0)));
        normal.normalize();
        Eigen::MatrixXcd columns(count + 1, count + 1);
        columns << (identity - 2 * product_of(normal, normal.adjoint())).rightCols(count), inverse_of(stiff).col(0);
        if (!columns.allFinite()) throw Singular("P(alpha) is singular");

        of_mass = columns.bottomRows(count);
        of_k = product_of(with_input(method.a), columns);
        emitted = product_of(with_input(method.emitted), columns);
        result = columns.topRows(1);
    }

    void set_lane(Index lane, Index first, Index count, StageTerms& terms) const {
        const auto set = [&](StageMixer& mixer, const Eigen::MatrixXcd& matrix) {
            if (lane == 0) mixer = StageMixer(matrix.rows(), count);
            mixer.set_lane(lane, matrix.middleCols(first, count));
        };
        set(terms.of_mass, of_mass);
        set(terms.of_k, of_k);
        set(terms.emitted, emitted);
        set(terms.result, result);
    }
};

}  // namespace

BlockEquations::BlockEquations(const OptimalitySystem& system, const Scheme& scheme, const StepGrid& grid,
                               const ComplexLanes& shifts, bool is_whole) {
    constexpr double least_stiffness = 7.371;  // clear of the poles of the usual methods
    constexpr double most_stiffness = 1.2345e6;
    constexpr double least_coupling = 0.5;  // beside |1 + d|; a weaker one does as well with no feedback
    constexpr double most_inverse = 1e3;    // of H and Ĥ, which are singular at a few frequencies of some methods
    const double fastest = grid.length * std::abs(system.space.value().fastest_rate);
    const double stiffest = fastest < most_stiffness ? least_stiffness + fastest : most_stiffness;
    const std::array methods = {step_tableau(scheme, Part::state), step_tableau(scheme, Part::adjoint)};
    const Index count = methods[0].stages();
    into_adjoint = feedback = StageMixer(count, count);

    for (Index lane = 0; lane < ComplexLanes::count; ++lane) {
        const Complex d = shifts.lane(lane);
        const std::array small = {SmallHalf(methods[0], d, -1, stiffest),
                                  is_whole ? SmallHalf(methods[1], -1, std::conj(d), stiffest)
                                           : SmallHalf(methods[1], std::conj(d), -1, stiffest)};
        const std::array inverses = {inverse_of(small[0].emitted.leftCols(count)),
                                     inverse_of(small[1].emitted.leftCols(count))};
        // F = κ·H for every method, so the feedback shifts τK by g.
        Complex kappa = 0;
        if (system.is_two_way() && system.has_full_signals() && grid.coupling > least_coupling * std::abs(1.0 + d) &&
            inverses[0].norm() + inverses[1].norm() < most_inverse) {
            has_feedback = true;
            kappa = product_of(small[0].of_k.leftCols(count), inverses[0])(0, 0);
            into_adjoint.set_lane(lane, std::conj(kappa) * Eigen::MatrixXcd::Identity(count, count));
            feedback.set_lane(lane, kappa * product_of(inverses[1], small[0].emitted.leftCols(count)));
        }
        for (std::size_t i = 0; i < 2; ++i) {
            const SmallHalf& own = small.at(i);
            HalfEquations& half = halves.at(i);
            own.set_lane(lane, 0, count, half.unknown);
            own.set_lane(lane, count, 1, half.given);
            half.preconditioned.at(lane) = {(own.of_mass + std::abs(kappa) * grid.coupling * own.of_k).leftCols(count),
                                            own.of_k.leftCols(count)};
        }
    }
}

}  // namespace paraopt
