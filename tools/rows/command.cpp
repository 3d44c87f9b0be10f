#include "rows/command.hpp"

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::cli {

std::string flag_name(std::string_view name) { return "--" + replace_all(std::string(name), "_", "-"); }

std::string Arguments::text(std::string_view name, const std::string& fallback) const {
    const auto found = values.find(name);
    return found == values.end() ? fallback : join(found->second, ",");
}

std::optional<double> Arguments::number(std::string_view name) const {
    if (!has(name)) return std::nullopt;
    const auto value = parse_decimal(text(name));
    if (!value) fail("{}: expected a finite number, got {}", flag_name(name), excerpt(text(name)));
    return value;
}

std::optional<std::int64_t> Arguments::whole(std::string_view name, std::int64_t least, std::int64_t most) const {
    if (!has(name)) return std::nullopt;
    const auto value = parse_whole(text(name));
    if (!value || *value < least || *value > most) {
        fail("{}: expected a whole number from {} to {}, got {}", flag_name(name), least, most, excerpt(text(name)));
    }
    return value;
}

}  // namespace paraopt::cli
