#pragma once

#include "solver/algebra/lane_gmres.hpp"
#include "solver/space/spatial_operator.hpp"

namespace paraopt {

/// A small complex matrix in each of four lanes. It mixes stages, which are whole vectors, one after the other.
class StageMixer {
  public:
    StageMixer() = default;
    StageMixer(Index rows, Index columns) : rows_(rows), columns_(columns), entries_(rows * columns) {}

    /// The same in all lanes.
    explicit StageMixer(const Eigen::MatrixXcd& matrix);

    void set_lane(Index lane, const Eigen::MatrixXcd& matrix);
    [[nodiscard]] Index rows() const { return rows_; }

    /// out = matrix·in, or out += matrix·in, for stages of `size` components.
    void mix(const ComplexLanes* in, ComplexLanes* out, Index size, bool adds = false) const;

  private:
    Index rows_ = 0;
    Index columns_ = 0;
    LaneVector entries_;  ///< row by row
};

/// M and τ·K, or their transposes, ready to multiply lanes.
struct SpaceProducts {
    const SpatialOperator& space;
    Operand operand;
    double length;  ///< τ
    LaneMatrix mass;
    LaneMatrix k;  ///< without τ
    LaneMatrix identity;

    SpaceProducts(const SpatialOperator& given, Operand given_operand, double given_length);

    /// out = M·x + τ·K·y, for one stage.
    void combine(ComplexLanes* out, const ComplexLanes* x, const ComplexLanes* y) const;
};

/// The small matrices of E ⊗ M + F ⊗ τK. That is the form of a Runge–Kutta step, and of each half of a block of P(α).
struct Pencil {
    Eigen::MatrixXcd of_mass;  ///< E
    Eigen::MatrixXcd of_k;     ///< F
};

/// About the inverse of a Pencil in each lane, from real shifts of K alone.
///
/// With C = E + σ₀·F and the Schur form C⁻¹F = Q·T·Qᴴ, the pencil is C·Q·(I ⊗ M + T ⊗ (τK − σ₀·M))·Qᴴ. That is
/// triangular, and each of its diagonal blocks is a multiple of μ·M + τK with a complex μ. A real shift ρ near |μ| takes
/// its place. For a symmetric K ⪰ 0, the eigenvalues (μ + σ)/(|μ| + σ) then lie on an arc whose angle is that of μ,
/// whatever the mesh. So GMRES converges in a few steps, and the solves need not be accurate.
class PencilInverse {
  public:
    /// `is_shared` rounds each ρ to one of a few values, which all frequencies of P(α) then share. An error calls the
    /// pencil `name`.
    PencilInverse(std::shared_ptr<const SpaceProducts> products, const std::array<Pencil, ComplexLanes::count>& pencils,
                  bool is_shared, std::string_view name);

    /// x ← about the pencil's inverse times x.
    void apply(ComplexLanes* x, LaneVector& work) const;

    /// About the norm of that inverse.
    [[nodiscard]] double gain() const { return gain_; }

  private:
    struct Stage {
        std::shared_ptr<const ShiftedSystem> system;  ///< M + τK/ρ
        StageMixer above;                             ///< minus the column of T above the diagonal, times the scale
    };

    std::shared_ptr<const SpaceProducts> products_;
    StageMixer in_;   ///< Qᴴ·C⁻¹
    StageMixer out_;  ///< Q, with each column times the scale that makes its solve right for the stiffest modes
    std::vector<Stage> stages_;
    double gain_ = 0;
};

}  // namespace paraopt
