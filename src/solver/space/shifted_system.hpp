#pragma once

// The one primitive in space: a solve with A = a·M + b·K, for real a and b. Sparse factors, the built-in iteration and
// a user's own solver each provide it.

#include "paraopt/solver/space.hpp"
#include "solver/algebra/linear_system.hpp"
#include "solver/algebra/pack_algebra.hpp"

namespace paraopt {

/// An iterative solve stops when it meets either limit, or at its rounding.
struct SolveAccuracy {
    double error = 0;  ///< on the norm of each solution's error
    double share = 0;  ///< on the residual, beside the right-hand side
};

/// A solve that may leave this share or more serves only as a preconditioner, so it need not be checked.
inline constexpr double rough_share = 1e-3;

class ShiftedSystem {
  public:
    virtual ~ShiftedSystem() = default;

    /// In place. A solve that fails tells the RunLog why, and gives NaN. So do all solves after it in that run.
    virtual void solve(Lanes* x, Operand operand = Operand::matrix, SolveAccuracy accuracy = {}) const = 0;

    /// About ‖A⁻¹‖. It is infinite for a factor, which has no use for it.
    [[nodiscard]] virtual double gain() const { return HUGE_VAL; }
};

/// What an iterative solve needs beside its matrix.
struct SystemContext {
    std::string name;  ///< of the matrix, for an error
    std::shared_ptr<RunLog> log;
};

[[nodiscard]] std::unique_ptr<ShiftedSystem> make_factorised_system(LinearSystem<double> factor);

/// The built-in iteration. Throws if a trial solve does not converge.
[[nodiscard]] std::unique_ptr<ShiftedSystem> make_relaxed_system(const SparseMatrix& matrix, Symmetry symmetry,
                                                                 SystemContext context);
/// The products with the matrix that it takes for six digits, or nothing if those are more than `most_products`.
[[nodiscard]] std::optional<int> products_to_relax(const SparseMatrix& matrix, Symmetry symmetry, int most_products);

/// A user's `solve`, which is checked against `matrix` and repeated on the residual. Throws if a trial solve fails.
[[nodiscard]] std::unique_ptr<ShiftedSystem> make_users_system(Space::Solve solve, LinearMap matrix,
                                                               std::shared_ptr<Communicator> ranks,
                                                               SystemContext context);

/// Conjugate gradients, for a definite matrix that is known only by its products, such as a control weight.
[[nodiscard]] std::unique_ptr<ShiftedSystem> make_gradient_system(const LinearMap& matrix,
                                                                  std::shared_ptr<Communicator> ranks,
                                                                  SystemContext context);

}  // namespace paraopt
