#include <paraopt/analysis/bound.hpp>
#include <paraopt/analysis/radius.hpp>
#include <paraopt/io/text_source.hpp>

int main() {
    const paraopt::Scenario case_a = {.coarse = paraopt::implicit_euler(10)};
    const bool bound_is_right = std::abs(paraopt::bound(case_a, 1e-6, 6).rho_star.value_or(0) - 0.2059171609) < 1e-9;
    const bool radius_is_right = std::abs(paraopt::spectral_radius(case_a, {1e-6, 6, 50}) - 0.2059160561) < 1e-9;
    const bool reads = paraopt::io::TextSource("memory", "text").read_rest() == "text";
    return bound_is_right && radius_is_right && reads ? 0 : 1;
}
