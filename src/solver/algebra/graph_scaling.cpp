#include "solver/algebra/graph_scaling.hpp"

#include <Eigen/IterativeLinearSolvers>

#include "support/sparse.hpp"

namespace paraopt {
namespace {

/// The function that is minimised.
struct Imbalance {
    const std::vector<ScaledEdge>& edges;
    const Eigen::VectorXd& ridge;

    /// Past this logarithm a size counts as growing linearly, so that no square of it overflows.
    static constexpr double largest_logarithm = 200;

    [[nodiscard]] static double size_of(double logarithm) { return std::exp(std::min(logarithm, largest_logarithm)); }

    [[nodiscard]] double at(const Eigen::VectorXd& x) const {
        double sum = ridge.dot(x.cwiseAbs2()) / 2;
        for (const ScaledEdge& edge : edges) {
            const double logarithm = edge.log_size_at(x);
            sum += size_of(logarithm) * std::max(1 + logarithm - largest_logarithm, 1.0) - edge.liked_size * logarithm;
        }
        return sum;
    }

    /// The Hessian is the graph's Laplacian, with the sizes as its weights. A rough solve with it is enough.
    [[nodiscard]] Eigen::VectorXd newton_step(const Eigen::VectorXd& x) const {
        constexpr int most_cg_steps = 100;
        constexpr double cg_tolerance = 1e-3;
        constexpr double above_rounding = 1 + 1e-12;  // keeps the matrix definite beside huge weights
        Eigen::VectorXd gradient = ridge.cwiseProduct(x);
        Eigen::VectorXd diagonal = ridge;
        std::vector<Eigen::Triplet<double>> entries;
        for (const ScaledEdge& edge : edges) {
            const double size = size_of(edge.log_size_at(x));
            gradient[edge.from] += size - edge.liked_size;
            gradient[edge.to] -= size - edge.liked_size;
            // The true curvature of a tiny edge would send its step far past the liked size.
            const double weight = std::max(size, edge.liked_size / 4);
            diagonal[edge.from] += weight;
            diagonal[edge.to] += weight;
            entries.emplace_back(std::max(edge.from, edge.to), std::min(edge.from, edge.to), -weight);
        }
        for (int i = 0; i < x.size(); ++i) entries.emplace_back(i, i, above_rounding * diagonal[i]);
        SparseMatrix hessian(x.size(), x.size());
        hessian.setFromTriplets(entries.begin(), entries.end());
        Eigen::ConjugateGradient<SparseMatrix, Eigen::Lower> solver(hessian);
        solver.setMaxIterations(most_cg_steps).setTolerance(cg_tolerance);
        return solver.solve(-gradient);
    }

    /// A power of two, or 0 if no step helps. Far from the minimum, Newton's step on an exponential is much too short.
    [[nodiscard]] double step_length(const Eigen::VectorXd& x, const Eigen::VectorXd& step) const {
        constexpr double shortest = 1.0 / 1024;
        const double before = at(x);
        double length = 1;
        double value = at(x + step);
        while (!(value < before)) {
            if ((length /= 2) < shortest) return 0;
            value = at(x + length * step);
        }
        while (true) {
            const double further = at(x + 2 * length * step);
            if (!(further < value)) return length;
            value = further;
            length *= 2;
        }
    }
};

}  // namespace

Eigen::VectorXd balancing_logarithms(const std::vector<ScaledEdge>& edges, const Eigen::VectorXd& ridge,
                                     Eigen::VectorXd x) {
    constexpr int most_steps = 200;
    constexpr double settled = 0.05;
    constexpr int calm_steps = 2;  // the first may only have settled the largest edges
    const Imbalance imbalance = {edges, ridge};
    for (int count = 0, calm = 0; count < most_steps && calm < calm_steps; ++count) {
        const Eigen::VectorXd step = imbalance.newton_step(x);
        const double length = imbalance.step_length(x, step);
        if (length == 0) break;
        x += length * step;
        calm = std::max(length, 1.0) * step.lpNorm<Eigen::Infinity>() < settled ? calm + 1 : 0;
    }
    return x;
}

}  // namespace paraopt
