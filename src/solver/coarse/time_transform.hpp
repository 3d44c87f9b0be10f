#pragma once

#include <vector>

#include "paraopt/solver/communicator.hpp"
#include "solver/algebra/partition.hpp"
#include "solver/coarse/fourier.hpp"
#include "solver/propagation/interval_solver.hpp"

namespace paraopt {

/// Diagonalises C(α), which is minus the lower shift with α in its top right corner, and its adjoint. With F the
/// Fourier matrix of size L̂ and Γ = diag(α^(l/L̂)),
///
///     C(α) = Γ⁻¹·F⁻¹·diag(d)·F·Γ,      d_k = −α^(1/L̂)·e^(−2πik/L̂)
///
/// For real α the frequencies come in conjugate pairs, and only one of each is kept.
///
/// A rank holds all components of some interfaces, or of some frequencies. For the FFT the ranks trade those for all
/// interfaces of some components.
class TimeTransform {
  public:
    TimeTransform(Communicator& communicator, Index interfaces, Complex alpha);

    /// The eigenvalues d of C(α) at this rank's frequencies.
    [[nodiscard]] const std::vector<Complex>& shifts() const { return shifts_; }

    /// `part` says whose scaling applies; both need |α| = 1, where they agree. Scalar is double if α is real.
    template <class Scalar>
    void forward(const Scalar* values, Index rows, Part part, Complex* spectrum);
    template <class Scalar>
    void backward(const Complex* spectrum, Index rows, Part part, Scalar* values);

  private:
    template <class From, class To, class Kernel>
    void through_ranks(const From* from, const Partition& from_columns, To* to, const Partition& to_columns, Index rows,
                       const Kernel& kernel);

    Communicator& communicator_;
    Partition interfaces_;
    Partition frequencies_;
    std::vector<Index> bins_;      ///< of the kept frequencies in the FFT
    std::vector<Index> partners_;  ///< the bins of their conjugates
    std::vector<Complex> shifts_;
    Eigen::VectorXcd state_scaling_;
    Eigen::VectorXcd adjoint_scaling_;
    Fourier forward_;
    Fourier backward_;
    std::vector<double> received_;
    std::vector<double> to_send_;
};

}  // namespace paraopt
