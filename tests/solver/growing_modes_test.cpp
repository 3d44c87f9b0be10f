// Large problems that magnify a small gap must not be called converged while they are wrong.

#include <Eigen/QR>

#include "paraopt/propagator/catalogue.hpp"
#include "paraopt/solver/solver.hpp"
#include "solver/outer/verdict/amplification.hpp"
#include "solver/propagation/step_stability.hpp"
#include "support/problems.hpp"

namespace paraopt::testing {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

enum class Growth { symmetric, non_normal, non_linear };

/// y′ = −K(t)·y + b·u with the output c·y, in coordinates where K is lower bidiagonal. Mode 0 grows, or feeds a chain
/// that does. The control cannot reach it, and the start holds only a trace of it.
struct GrowingModes {
    static constexpr Eigen::Index size = 64;
    static constexpr Eigen::Index intervals = 64;  // with the size, more than the 4,000 of a small problem
    static constexpr Eigen::Index steps = 2 * intervals;
    static constexpr Eigen::Index chain = 10;
    static constexpr double horizon = 2;

    GrowingModes(Random& random, Growth kind) : gamma(random.decades(-2, 0)) {
        for (Eigen::Index i = chain; i < size; ++i) {
            rates[i] = random.decades(-0.5, 1.5);
            b[i] = random.uniform(-1, 1);
            calm_start[i] = random.uniform(-1, 1);
        }
        if (kind == Growth::symmetric) rates[0] = -random.uniform(5, 9);
        if (kind == Growth::non_normal) feed = random.uniform(10, 20);
        if (kind == Growth::non_linear) drift = random.uniform(6, 9);

        // The trace grows to about the size of the other outputs.
        MatrixXd mode = VectorXd::Unit(size, 0);
        for (Eigen::Index n = 1; n <= steps; ++n) step(n, mode);
        start = calm_start + random.decades(-0.5, 1.5) / std::abs(mode.sum()) * VectorXd::Unit(size, 0);

        // No scaling of the states undoes these turns.
        for (Eigen::Index i = 0; i < 2 * chain; ++i) {
            const double angle = random.uniform(0.3, 1.2);
            turn.applyOnTheLeft(i, i + 1, Eigen::JacobiRotation<double>(std::cos(angle), std::sin(angle)));
        }
    }

    /// Implicit Euler's step number n, for each column.
    void step(Eigen::Index n, MatrixXd& y) const {
        constexpr double tau = horizon / steps;
        for (Eigen::Index i = 0; i < size; ++i) {
            if (i > 0 && i < chain) y.row(i) += tau * feed * y.row(i - 1);
            y.row(i) /= 1 + tau * (rates[i] - (i == 0 ? drift * tau * static_cast<double>(n) : 0));
        }
    }

    /// By least squares in the controls. Column 0 follows the start, and column n the control of step n.
    [[nodiscard]] double least_cost() const {
        constexpr double tau = horizon / steps;
        MatrixXd y = MatrixXd::Zero(size, steps + 1);
        MatrixXd misses = MatrixXd::Zero(2 * steps, steps + 1);
        y.col(0) = start;
        for (Eigen::Index n = 1; n <= steps; ++n) {
            y.col(n) = tau * b;
            step(n, y);
            misses.row(n - 1) = y.colwise().sum();
            misses(steps + n - 1, n) = std::sqrt(gamma);
        }
        const MatrixXd response = misses.rightCols(steps);
        const VectorXd free = misses.col(0);
        return tau / 2 * (free - response * response.householderQr().solve(free)).squaredNorm();
    }

    [[nodiscard]] Problem problem(const VectorXd& first) const {
        MatrixXd modal = rates.asDiagonal();
        modal.diagonal(-1).head(chain - 1).setConstant(-feed);
        MatrixXd k = turn * modal * turn.transpose();
        if (feed == 0) k = MatrixXd(k + k.transpose()) / 2;
        const Problem made = {.k = k.sparseView(),
                              .gamma = gamma,
                              .horizon = horizon,
                              .y_init = turn * first,
                              .y_desired = Trajectory::constant(VectorXd::Zero(1)),
                              .control = MatrixXd(turn * b).sparseView(),
                              .observation = MatrixXd(turn.rowwise().sum().transpose()).sparseView()};
        return drift == 0 ? made : with_clock(made);
    }

    /// One more state counts the time, and multiplies mode 0.
    [[nodiscard]] Problem with_clock(Problem made) const {
        SparseMatrix slope = -made.k;
        slope.conservativeResize(size + 1, size + 1);
        VectorXd mode = VectorXd::Zero(size + 1);
        mode.head(size) = std::sqrt(drift) * turn.col(0);
        const SparseMatrix column = mode.sparseView();
        const SparseMatrix clock = VectorXd::Unit(size + 1, size).sparseView();
        // The three terms of the Jacobian get one pattern, as sparse sums would take most of the test's time.
        const SparseMatrix zeros = 0 * (slope + SparseMatrix(column * (column + clock).transpose()));
        const SparseMatrix constant = zeros + slope;
        const SparseMatrix by_mode = zeros + SparseMatrix(column * column.transpose());
        const SparseMatrix by_clock = zeros + SparseMatrix(column * clock.transpose());
        made.dynamics = {
            [=](const VectorXd& y) -> VectorXd { return slope * y + y[size] * mode.dot(y) * mode + VectorXd(clock); },
            [=](const VectorXd& y) -> SparseMatrix {
                SparseMatrix jacobian = constant;
                jacobian.coeffs() += y[size] * by_mode.coeffs();
                jacobian.coeffs() += mode.dot(y) * by_clock.coeffs();
                return jacobian;
            }};
        made.k = SparseMatrix();
        made.y_init.conservativeResizeLike(VectorXd::Zero(size + 1));
        made.control.conservativeResize(size + 1, 1);
        made.observation.conservativeResize(1, size + 1);
        return made;
    }

    double gamma;
    VectorXd rates = VectorXd::Ones(size);
    double feed = 0;   ///< from each mode of the chain to the next
    double drift = 0;  ///< by which the rate of mode 0 falls in a unit of time
    VectorXd b = VectorXd::Zero(size);
    VectorXd calm_start = VectorXd::Zero(size);  ///< without the trace
    VectorXd start;
    MatrixXd turn = MatrixXd::Identity(size, size);
};

Amplification amplification_with(const MatrixXd& k, const std::string& fine = "ie:2", const MatrixXd& mass = {}) {
    const Problem problem = {.k = k.sparseView(),
                             .mass = mass.sparseView(),
                             .horizon = 1,
                             .y_init = VectorXd::Ones(k.rows()),
                             .y_desired = Trajectory::constant(VectorXd::Zero(k.rows()))};
    SolverParts parts(problem, {.fine = parse_propagator(fine), .balance = Balance::none});
    return amplification_of(parts);
}

}  // namespace

TEST_CASE("no large problem whose data barely touch a growing mode ends converged and wrong") {
    int runs = 0;
    int converged = 0;
    for (int sample = 0; sample < samples(3); ++sample) {
        Random random(3000 + sample);
        const GrowingModes modes(random, static_cast<Growth>(sample % 3));
        const double expected = modes.least_cost();
        SolverSettings plain = {
            .intervals = GrowingModes::intervals, .fine = implicit_euler_fdto(2), .stop = {.max_iterations = 40}};
        if (modes.drift > 0) plain.coarse_jacobian = CoarseJacobian::linearised;  // whose sweeps are far quicker
        SolverSettings fast = plain;
        fast.outer.accelerate = Acceleration::automatic;
        fast.guess.kind = Initial::projected;
        const Solution calm = solve_once(modes.problem(modes.calm_start), fast).solution;
        for (const bool is_fast : {false, true}) {
            for (const auto& start : {std::optional<Solution>(), std::optional(calm)}) {
                const SolveResult result = solve_once(modes.problem(modes.start), is_fast ? fast : plain, start);
                INFO("sample ", sample, ", fast ", is_fast, ", warm ", start.has_value());
                ++runs;
                if (!result.converged()) continue;
                ++converged;
                CHECK_CLOSE(result.cost.value(), expected, promised_accuracy);
            }
        }
    }
    CHECK(2 * converged >= runs);  // plain ParaOpt itself diverges on many of them
}

TEST_CASE("the growth of a gap is judged by the symmetric part of K, in the norm of M") {
    const auto scalar = [](double sigma) { return MatrixXd::Constant(1, 1, sigma); };
    CHECK(amplification_with(scalar(-0.009)) == Amplification::none);
    CHECK(amplification_with(scalar(-0.011)) == Amplification::mild);
    CHECK(amplification_with(scalar(-2.9)) == Amplification::mild);
    CHECK(amplification_with(scalar(-3.1)) == Amplification::unknown);
    CHECK(amplification_with(scalar(-0.9), "ie:2", scalar(100)) == Amplification::none);
    CHECK(amplification_with(scalar(1), "ee:20") == Amplification::unknown);

    // All of these have a positive diagonal, and the first three have the eigenvalue 1 alone.
    CHECK(amplification_with(MatrixXd{{1, 0}, {1.9, 1}}) == Amplification::none);
    CHECK(amplification_with(MatrixXd{{1, 0}, {2.1, 1}}) == Amplification::mild);
    CHECK(amplification_with(MatrixXd{{1, 0}, {9, 1}}) == Amplification::unknown);
    CHECK(amplification_with(MatrixXd{{1, 5}, {5, 1}}) == Amplification::unknown);
    CHECK(amplification_with(MatrixXd{{1, 2}, {2, 5}}) == Amplification::none);  // which no disc shows
}

TEST_CASE("steps are stable where the theory says so") {
    const auto stability = [](const std::string& name) {
        const Scheme scheme = parse_propagator(name).scheme;
        return is_algebraically_stable(scheme) ? "algebraic" : std::string(is_a_stable(scheme) ? "A" : "none");
    };
    for (const std::string name : {"ie", "ie-fdto", "trap", "theta=0.501", "gauss2", "radau2", "radau3", "lobatto3c2"})
        CHECK_MESSAGE(stability(name) == "algebraic", name);
    CHECK(stability("sdirk2") == "A");
    for (const std::string name : {"ee", "theta=0.499", "tableau=0.499/1"})
        CHECK_MESSAGE(stability(name) == "none", name);
}

}  // namespace paraopt::testing
