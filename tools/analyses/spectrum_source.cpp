#include "analyses/spectrum_source.hpp"

#include "cli/files.hpp"
#include "cli/memo.hpp"
#include "paraopt/analysis/matrix_spectrum.hpp"
#include "paraopt/io/matrix_market.hpp"
#include "paraopt/io/vectors.hpp"
#include "paraopt/periodic_operator.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::cli {

std::shared_ptr<const Spectrum> load_spectrum(const Case& inputs, bool needs_every_mode) {
    static Memo<Spectrum> spectra(16);
    if (inputs.has("problem")) {
        const PeriodicOperator k = inputs.text("problem") == "heat" ? heat : advection_diffusion;
        const std::int64_t grid = inputs.whole("grid");
        return spectra.get(formatted("{} {}", inputs.text("problem"), grid),
                           [&] { return periodic_spectrum(grid, k.diffusion, k.advection); });
    }
    if (inputs.has("eigenvalues")) {
        const std::string path = locate(inputs.text("eigenvalues"));
        return spectra.get("eigenvalues " + path, [&] {
            return Spectrum{io::as_eigenvalues(io::read_grid_or_matrix_market(io::TextSource(path)))};
        });
    }
    const std::string path = locate(inputs.text("matrix"));
    const std::string mass_path = inputs.has("mass") ? locate(inputs.text("mass")) : "";
    return spectra.get(formatted("matrix {} {}\n{}", needs_every_mode, path, mass_path), [&] {
        const auto k = io::read_square_matrix(io::TextSource(path));
        const auto mass = mass_path.empty() ? decltype(k)() : io::read_square_matrix(io::TextSource(mass_path));
        const SpectrumOptions options = needs_every_mode ? SpectrumOptions{k.rows()} : SpectrumOptions{};
        return with_context([&] { return std::string_view(path); }, [&] { return matrix_spectrum(k, mass, options); });
    });
}

}  // namespace paraopt::cli
