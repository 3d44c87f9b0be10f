#include "analyses/spectrum_source.hpp"

#include "cli/files.hpp"
#include "cli/memo.hpp"
#include "paraopt/io/vectors.hpp"

namespace paraopt::cli {

std::shared_ptr<const Spectrum> load_spectrum(const Case& inputs, bool /*needs_every_mode*/) {
    static Memo<Spectrum> spectra(16);
    const std::string path = locate(inputs.text("eigenvalues"));
    return spectra.get(path, [&] { return Spectrum{io::as_eigenvalues(io::read_number_grid(io::TextSource(path)))}; });
}

}  // namespace paraopt::cli
