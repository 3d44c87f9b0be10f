#pragma once

#include <list>
#include <memory>

#include "solver/space/ranks.hpp"
#include "solver/space/shifted_system.hpp"
#include "solver/space/space_choice.hpp"

namespace paraopt {

/// The seam in space. Above it, the solver knows K and the mass matrix by their products, by solves with a·M + b·K, and
/// by sums over the ranks that share a vector. A special path may ask for factors of other matrices, if `factorises`.
///
/// For factors, the components are renumbered once so that those stay sparse, and one symbolic factorisation serves
/// them all.
class SpatialOperator {
  public:
    /// An absent mass is the identity. A definite one is symmetric too.
    SpatialOperator(const LinearMap& original_k, const LinearMap& original_mass,
                    std::shared_ptr<RunLog> run_log = std::make_shared<RunLog>(), bool is_mass_definite = true,
                    const SpaceRequest& request = {});

    /// This rank's components.
    [[nodiscard]] Index size() const { return k.rows(); }
    /// Where the problem's component i stands here.
    [[nodiscard]] Index place(Index i) const { return order.indices()[i]; }
    /// A map into the problem's components, with its rows in the numbering here.
    [[nodiscard]] LinearMap placed(const LinearMap& map) const;
    [[nodiscard]] bool factorises() const { return method.value == SpaceMethod::direct; }

    /// The solves with a·M + b·K. All who ask for the same shift share them. An error calls the matrix `name`. A user's
    /// solver needs a, b ≥ 0.
    [[nodiscard]] std::shared_ptr<const ShiftedSystem> shifted(double a, double b, std::string_view name) const;
    /// Solves for each column, to the rounding. Both are in the problem's own numbering.
    [[nodiscard]] Eigen::MatrixXd solved(const ShiftedSystem& system, Eigen::MatrixXd right,
                                         Operand operand = Operand::matrix) const;

    /// The sum of these multiples of K, the mass matrix and their transposes. Requires `factorises()`.
    template <class Value>
    [[nodiscard]] LinearSystem<Value> factorised(const std::vector<WeightedMatrix<Value>>& terms,
                                                 std::string_view name) const {
        LinearSystem<Value> factor(pattern, terms, symmetry(), name, log.get());
        if (auto& work = log->work) factor.count_in(*work);
        return factor;
    }

    std::shared_ptr<RunLog> log;
    std::shared_ptr<Communicator> ranks;  ///< in space
    Chosen<SpaceMethod> method;
    Permutation order;
    LinearMap k;
    LinearMap mass;
    LinearMap adjoint_mass;  ///< Mᵀ
    bool symmetric;          ///< K is, and M is definite
    /// About the largest eigenvalue of M⁻¹K. It is no less, if the entries are known and M is definite.
    double fastest_rate;
    std::shared_ptr<const LduPattern> pattern;  ///< if it factorises

  private:
    struct Shift {
        Shift(double of_mass, double of_k) : a(of_mass), b(of_k) {}

        double a;
        double b;
        std::mutex making;
        std::weak_ptr<const ShiftedSystem> system;
        std::shared_ptr<const ShiftedSystem> kept;  ///< a user's solver is set up only once
    };

    [[nodiscard]] Symmetry symmetry() const { return symmetric ? Symmetry::symmetric : Symmetry::general; }
    [[nodiscard]] std::shared_ptr<const ShiftedSystem> make_shifted(double a, double b, std::string_view name) const;

    std::shared_ptr<Space> users_;
    mutable std::mutex finding_;
    mutable std::list<Shift> shifts_;
};

}  // namespace paraopt
