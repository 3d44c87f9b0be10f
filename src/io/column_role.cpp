#include "io/column_role.hpp"

#include "paraopt/detail/text.hpp"

namespace paraopt::io {

ColumnRole column_role(std::string_view name) {
    const auto parts = split(name, " \t\r\n_-.()[]{}/\\");
    const auto has_one_of = [&](std::string_view list) {
        return std::ranges::find_first_of(parts, words(list)) != parts.end();
    };
    if (has_one_of("im imag imaginary imagpart imaginarypart wi")) return ColumnRole::imag_part;
    if (has_one_of("re real realpart wr")) return ColumnRole::real_part;
    if (has_one_of("index idx number no nr id multiplicity mult count degeneracy unnamed:")) return ColumnRole::label;
    if (has_one_of("eigenvalue eigenvalues eigval eigvals eig eigs ev sigma σ lambda λ value values") ||
        contains(words("y y0 y_init y_target y_desired"), name))
        return ColumnRole::value;
    return contains(words("# i j k m n mode row"), name) ? ColumnRole::label : ColumnRole::unknown;
}

}  // namespace paraopt::io
