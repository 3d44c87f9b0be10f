#include "io/variables/variables.hpp"

#include "io/variables/matlab.hpp"
#include "io/variables/matlab_4.hpp"
#include "io/variables/npy.hpp"
#include "io/variables/npz.hpp"
#include "io/variables/octave_text.hpp"
#include "io/variables/viewed.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/text.hpp"

namespace paraopt::io {

std::optional<Variables> Variables::of(TextSource& source) {
    if (!source.matrices().empty()) return Variables(source, viewed_variables(source.matrices()));
    const std::string start = source.peek(matlab_header_size);
    const auto binary = [&](const auto& list) {
        auto bytes = std::make_shared<const std::string>(source.read_bytes());
        return Variables(source, with_context([&] { return source.name(); }, [&] { return list(bytes); }));
    };
    if (starts_as_npy(start)) return binary(npy_variables);
    if (starts_as_npz(start)) return binary(npz_variables);
    if (starts_as_matlab_4(start)) return binary(matlab_4_variables);
    if (starts_as_matlab(start))
        return binary([&](const auto& bytes) { return matlab_variables(bytes, source.name()); });
    if (starts_as_octave_text(source)) return Variables(source, octave_variables(source));
    return std::nullopt;
}

bool Variables::has(std::string_view name) const { return std::ranges::count(all_, name, &Variable::name) > 0; }

std::string Variables::names() const {
    constexpr std::size_t most_shown = 20;
    std::vector<std::string> shown;
    for (const Variable& variable : all_) {
        if (!variable.name.empty()) shown.push_back(shown.size() < most_shown ? excerpt(variable.name) : "...");
        if (shown.size() > most_shown) break;
    }
    return all_.empty() ? "no variable" : shown.empty() ? "one array with no name" : join(shown, ", ");
}

std::string Variables::place_of(std::string_view name) const {
    return name.empty() ? place() : formatted("{}{}{}", place(), owner_.empty() ? ':' : '.', name);
}

const Variable& Variables::find(std::string_view name) const {
    if (name.empty()) {
        if (all_.size() == 1) return all_.front();
        const auto numeric = std::ranges::count_if(all_, &Variable::is_numeric);
        if (numeric == 0) fail("{}: expected a vector or a matrix, but it holds {}", place(), names());
        if (numeric > 1) fail("{}: it holds {}; choose one, as in {}", place(), names(), place_of("NAME"));
        return *std::ranges::find_if(all_, &Variable::is_numeric);
    }
    // `save -append` may repeat a name, and the last one counts.
    const auto found = std::ranges::find(all_.rbegin(), all_.rend(), name, &Variable::name);
    if (found == all_.rend()) fail("{}: no variable {}; it holds {}", place(), excerpt(name), names());
    return *found;
}

Variables Variables::fields_of(std::string_view name) const {
    if (const std::size_t dot = name.rfind('.'); dot != std::string_view::npos && !has(name))
        return fields_of(name.substr(0, dot)).fields_of(name.substr(dot + 1));
    const Variable& variable = find(name);
    if (variable.fields.empty()) {
        fail("{}: expected one struct, got {}", place_of(name),
             variable.is_numeric
                 ? "a matrix"
                 : "text, a cell, an object, or a struct that cannot be read; save its matrices on their own");
    }
    Variables fields = *this;
    fields.all_ = variable.fields;
    fields.owner_ = owner_.empty() ? std::string(name) : formatted("{}.{}", owner_, name);
    return fields;
}

StoredMatrix Variables::read(std::string_view name) const {
    if (const std::size_t dot = name.rfind('.');
        dot != std::string_view::npos && !has(name) && has(split(name, ".")[0]))
        return fields_of(name.substr(0, dot)).read(name.substr(dot + 1));
    const Variable& variable = find(name);
    StoredMatrix matrix = {.name = place_of(name), .may_be_infinite = may_be_infinite_};
    with_context([&] { return matrix.name; }, [&] { variable.read(matrix); });
    return matrix;
}

}  // namespace paraopt::io
