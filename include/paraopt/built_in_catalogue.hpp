#pragma once

// The built-in problems by name. The analysis needs no more of them than this; solver/built_in.hpp builds them.

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "paraopt/periodic_operator.hpp"

namespace paraopt {

enum class BuiltInKind { periodic, boundary_heat, scalar, semilinear_heat, lotka_volterra };

struct BuiltInEntry {
    std::string_view name;
    BuiltInKind kind;
    bool has_grid = true;
    bool is_nonlinear = false;
    PeriodicOperator k = {};  ///< of a periodic problem

    /// Whether the analysis knows its modes, which then decouple.
    [[nodiscard]] constexpr bool has_known_modes() const { return kind == BuiltInKind::periodic; }
    /// Whether the user gives its K, as one number σ.
    [[nodiscard]] constexpr bool takes_sigma() const { return kind == BuiltInKind::scalar; }
};

/// The first is the default.
inline constexpr std::array<BuiltInEntry, 6> built_in_catalogue = {{
    {.name = "heat", .kind = BuiltInKind::periodic, .k = heat},
    {.name = "advection-diffusion", .kind = BuiltInKind::periodic, .k = advection_diffusion},
    {.name = "boundary-heat", .kind = BuiltInKind::boundary_heat},
    {.name = "scalar", .kind = BuiltInKind::scalar, .has_grid = false},
    {.name = "semilinear-heat", .kind = BuiltInKind::semilinear_heat, .is_nonlinear = true},
    {.name = "lotka-volterra", .kind = BuiltInKind::lotka_volterra, .has_grid = false, .is_nonlinear = true},
}};

/// Throws if no problem has this name.
[[nodiscard]] const BuiltInEntry& built_in_entry(std::string_view name);

/// The names of the entries for which `is_wanted` holds, in the catalogue's order.
template <class Predicate>
[[nodiscard]] std::vector<std::string> built_in_names(const Predicate& is_wanted) {
    std::vector<std::string> names;
    for (const BuiltInEntry& entry : built_in_catalogue) {
        if (is_wanted(entry)) names.emplace_back(entry.name);
    }
    return names;
}

}  // namespace paraopt
