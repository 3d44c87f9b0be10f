#include "analyses/spectrum_source.hpp"

#include "analyses/matrix_source.hpp"
#include "cli/files.hpp"
#include "cli/memo.hpp"
#include "paraopt/analysis/matrix_spectrum.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/io/matrix_market.hpp"
#include "paraopt/io/vectors.hpp"
#include "paraopt/periodic_operator.hpp"

namespace paraopt::cli {
namespace {

std::optional<Spectrum> spectrum_of_files(const std::string& path, const std::string& mass_path, Modes modes) {
    const auto k = load_matrix(path);
    const auto mass =
        mass_path.empty() ? std::make_shared<const Eigen::SparseMatrix<double>>() : load_matrix(mass_path);
    try {
        return matrix_spectrum(*k, *mass, modes == Modes::every ? SpectrumOptions{k->rows()} : SpectrumOptions{});
    } catch (const NotNormal&) {
        return std::nullopt;
    } catch (const Error& error) {
        fail("{}: {}", path, error.what());
    }
}

}  // namespace

std::shared_ptr<const Spectrum> spectrum_if_normal(const Case& inputs, Modes modes) {
    static Memo<std::optional<Spectrum>> spectra(16);
    std::shared_ptr<const std::optional<Spectrum>> found;
    if (inputs.has("problem")) {
        const PeriodicOperator k = inputs.text("problem") == "heat" ? heat : advection_diffusion;
        const std::int64_t grid = inputs.whole("grid");
        found = spectra.get(formatted("{} {}", inputs.text("problem"), grid),
                            [&] { return periodic_spectrum(grid, k.diffusion, k.advection); });
    } else if (inputs.has("eigenvalues")) {
        const std::string path = locate(inputs.text("eigenvalues"));
        found = spectra.get("eigenvalues " + path, [&] {
            return Spectrum{io::as_eigenvalues(io::read_grid_or_matrix_market(open_text(path)))};
        });
    } else {
        const std::string path = locate(inputs.text("matrix"));
        const std::string mass_path = inputs.has("mass") ? locate(inputs.text("mass")) : "";
        found = spectra.get(formatted("matrix {} {}\n{}", modes == Modes::every, path, mass_path),
                            [&] { return spectrum_of_files(path, mass_path, modes); });
    }
    return found->has_value() ? std::shared_ptr<const Spectrum>(found, &found->value()) : nullptr;
}

std::shared_ptr<const Spectrum> load_spectrum(const Case& inputs, Modes modes) {
    auto spectrum = spectrum_if_normal(inputs, modes);
    if (!spectrum) fail("{}: {}; use paraopt-solve", inputs.text("matrix"), NotNormal().what());
    return spectrum;
}

}  // namespace paraopt::cli
