#include "solver/outer/amplification.hpp"

#include <Eigen/SparseCholesky>

#include "solver/problem/weights.hpp"
#include "solver/propagation/step_stability.hpp"

namespace paraopt {
namespace {

/// Whether (K + Kᵀ)/2 + rate·M is positive semi-definite.
bool grows_no_faster_than(double rate, const SparseMatrix& k, const OptimalitySystem& system) {
    constexpr double rounding = 1e-15;  // of a row's sum
    const SparseMatrix sum = symmetric_part(k) + rate * mass_or_identity(system.problem);
    const Eigen::ArrayXd diagonal = Eigen::VectorXd(sum.diagonal());
    const Eigen::ArrayXd row_sums = sum.cwiseAbs() * Eigen::VectorXd::Ones(system.size);
    if (!row_sums.allFinite() || diagonal.minCoeff() < 0) return false;
    if (((1 - rounding) * row_sums <= 2 * diagonal).all()) return true;
    using Cholesky = Eigen::SimplicialLLT<SparseMatrix, Eigen::Lower, Eigen::NaturalOrdering<int>>;
    return Cholesky(reordered(sum, system.space.value().order)).info() == Eigen::Success;
}

Amplification find_amplification(const SolverParts& parts) {
    constexpr double exponent_of_none = 0.01;  // these are μT
    constexpr double exponent_of_mild = 3;
    const OptimalitySystem& system = parts.system;
    const auto* fine = std::get_if<Propagator>(&parts.settings.fine);
    if (fine == nullptr || !system.has_definite_mass) return Amplification::unknown;
    if (takes_steps(*fine) && !(system.model ? is_algebraically_stable : is_a_stable)(fine->scheme))
        return Amplification::unknown;
    const auto is_proved = [&](double exponent) {
        const double rate = exponent / system.problem.horizon;
        if (!system.model) return grows_no_faster_than(rate, system.k(), system);
        const bool holds_here = parts.fine->holds_for_all_jacobians(
            [&](const SparseMatrix& jacobian) { return grows_no_faster_than(rate, -jacobian, system); });
        return std::ranges::min(parts.communicator.gather(holds_here ? 1 : 0)) > 0;
    };
    if (is_proved(exponent_of_none)) return Amplification::none;
    return is_proved(exponent_of_mild) ? Amplification::mild : Amplification::unknown;
}

}  // namespace

Amplification amplification_of(SolverParts& parts) {
    if (parts.system.model || !parts.amplification) parts.amplification = find_amplification(parts);
    return *parts.amplification;
}

}  // namespace paraopt
