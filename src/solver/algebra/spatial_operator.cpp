#include "solver/algebra/spatial_operator.hpp"

#include "paraopt/detail/format.hpp"

namespace paraopt {

SpatialOperator::SpatialOperator(const SparseMatrix& original_k, const SparseMatrix& original_mass,
                                 std::shared_ptr<RunLog> run_log, bool is_mass_definite)
    : log(std::move(run_log)),
      mass(original_mass.size() > 0 ? original_mass : sparse_identity(original_k.rows())),
      symmetric(is_mass_definite && is_symmetric(original_k)) {
    order = fill_reducing_order(original_k + mass);
    k = reordered(original_k, order);
    if (!k.coeffs().allFinite()) fail("K must be finite");
    if (original_mass.size() > 0) mass = reordered(mass, order);
    adjoint_mass = is_mass_definite ? mass : SparseMatrix(mass.transpose());
    pattern = std::make_shared<LduPattern>(k + mass);
}

}  // namespace paraopt
