#pragma once

#include "solver/algebra/block.hpp"
#include "support/sparse.hpp"

namespace paraopt {

/// The matrix F that maps a signal into one equation of the optimality system. For the state F is B, and for the
/// adjoint it is Cᵀ. So the other equation's unknown acts through F·Fᵀ. Where the problem has no such matrix, every
/// component takes part, and M stands for F·Fᵀ.
///
/// F is divided by its norm, so that the solver's variables do not depend on the units of the controls and the outputs.
struct SignalMap {
    SparseMatrix factor;  ///< F/norm, with a column for each control or output; empty if every component takes part
    double norm = 1;      ///< about ‖M^(−1/2)·F‖₂

    SignalMap() = default;
    SignalMap(const SparseMatrix& given, double given_norm) : factor(given / given_norm), norm(given_norm) {}

    [[nodiscard]] bool is_full() const { return factor.size() == 0; }
    /// The number of controls or outputs, in a problem of `size` components.
    [[nodiscard]] Index width(Index size) const { return is_full() ? size : factor.cols(); }

    // Fᵀ·x, F·u and F·Fᵀ·x, for a problem with no mass matrix.
    [[nodiscard]] Eigen::VectorXd seen(const Eigen::Ref<const Eigen::VectorXd>& x) const;
    [[nodiscard]] Eigen::VectorXd fed(Eigen::VectorXd u) const;
    [[nodiscard]] Eigen::VectorXd both_ways(const Eigen::Ref<const Eigen::VectorXd>& x) const { return fed(seen(x)); }
};

/// An estimate of ‖M^(−1/2)·F‖₂ from the diagonal of M, which scales exactly as F does. It is 1 if F is empty or zero.
[[nodiscard]] double signal_norm(const SparseMatrix& factor, const SparseMatrix& mass);

}  // namespace paraopt
