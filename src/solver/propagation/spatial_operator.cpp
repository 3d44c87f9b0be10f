#include "solver/propagation/spatial_operator.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/algebra/ldu.hpp"

namespace paraopt {

SpatialOperator::SpatialOperator(const SparseMatrix& original_k, const SparseMatrix& original_mass,
                                 std::shared_ptr<FallbackLog> log)
    : fallbacks(std::move(log)),
      mass(original_mass.size() > 0 ? original_mass : sparse_identity(original_k.rows())),
      symmetric(is_symmetric(original_k)) {
    order = fill_reducing_order(original_k + mass);
    k = reordered(original_k, order);
    if (!k.coeffs().allFinite()) fail("K must be finite");
    if (original_mass.size() > 0) mass = reordered(mass, order);
    pattern = std::make_shared<LduPattern>(k + mass);
    if (original_mass.size() == 0) return;

    LduFactor<double> factor = {pattern};
    const WeightedMatrix<double> term = {1, &mass};
    factorise(factor, {&term, 1}, Symmetry::symmetric);
    for (const auto& panel : pattern->panels) {
        for (std::size_t j = 0; j < static_cast<std::size_t>(panel.width); ++j) {
            const double inverse_pivot = factor.lower[panel.first_value + j * (panel.width + 1)];
            if (!(inverse_pivot > 0) || std::isinf(inverse_pivot)) reject_mass();
        }
    }
}

}  // namespace paraopt
