#pragma once

#include "solver/coarse/coarse_correction.hpp"

namespace paraopt {

/// Solves Ã·Δ = f with the closure in the preconditioner, so that the steps of GMRES do not grow as γ falls.
///
/// With the sources of end_sources.hpp, let g be the last row of the adjoint in f, and f′ the rest of f. Then
///
///     Δ = P(α)⁻¹·(f′ − E·z),      z + s(P(α)⁻¹·E·z) = s(P(α)⁻¹·f′) − g
///
/// GMRES solves for z, which has the size of one interface. Its operator is about the gain G on the adjoint's half, so
/// the preconditioner's ClosureInverse preconditions that from the right. The residual is then the true one of Ã.
[[nodiscard]] std::unique_ptr<CoarseCorrection> make_source_gmres(const CoarseSystem& coarse);

}  // namespace paraopt
