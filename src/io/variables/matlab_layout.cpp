#include "io/variables/matlab_layout.hpp"

#include <array>

#include "io/codecs.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::io {
namespace {

constexpr std::uint64_t compressed_element = 15;

// The classes of arrays.
constexpr std::uint64_t struct_class = 2;
constexpr std::uint64_t first_dense_class = 6;
constexpr std::uint64_t last_dense_class = 15;
constexpr std::uint64_t opaque_class = 17;

/// Takes the first element off `bytes`. Throws if it is cut short, which matio would pass over.
MatlabElement take_element(std::string_view& bytes, ByteOrder order) {
    constexpr std::size_t field = 4;
    constexpr std::uint64_t half_field = 0x10000;
    const std::uint64_t first = unsigned_in(bytes_at(bytes, 0, field), order);
    const std::string_view second = bytes_at(bytes, field, field);
    if (first >= half_field) {  // a short body takes the place of the length, which shares the type's field
        bytes.remove_prefix(2 * field);
        return {first % half_field, bytes_at(second, 0, first / half_field), order};
    }
    const MatlabElement element = {first, bytes_at(bytes, 2 * field, unsigned_in(second, order)), order};
    const std::size_t padding = first == compressed_element ? 0 : -element.body.size() % (2 * field);
    bytes.remove_prefix(std::min(bytes.size(), 2 * field + element.body.size() + padding));
    return element;
}

/// Passes the unpacked pieces to `take`. matio does not read on to the checksum, so damage could pass as other numbers.
void unpack_element(std::string_view stream, const std::function<void(const std::string&)>& take) {
    Inflater inflater(Inflater::Wrapper::zlib);
    inflater.feed(std::string(stream));
    for (std::string piece = inflater.next(); !piece.empty(); piece = inflater.next()) take(piece);
    if (!inflater.is_complete()) fail("the compressed data is truncated");
}

/// The parts of an array, one after the other. The first has its class and flags.
class ArrayParts {
  public:
    explicit ArrayParts(const MatlabElement& variable) : order_(variable.order) {
        if (variable.type == compressed_element)
            unpack_element(variable.body, [&](const std::string& piece) { append_unpacked(unpacked_, piece); });
        std::string_view inner = unpacked_;
        enter(inner.empty() ? variable : take_element(inner, order_));
    }
    ArrayParts(const ArrayParts&) = delete;
    ArrayParts& operator=(const ArrayParts&) = delete;

    /// Goes on inside one of the parts.
    void enter(const MatlabElement& array) {
        rest_ = array.body;
        flags_ = rest_.empty() ? 0 : unsigned_in(bytes_at(take().body, 0, 4), order_);
    }
    MatlabElement take() { return take_element(rest_, order_); }
    void skip(std::size_t count) {
        for (std::size_t i = 0; i < count; ++i) take();
    }

    [[nodiscard]] bool is_at_end() const { return rest_.empty(); }
    [[nodiscard]] std::uint64_t array_class() const { return flags_ % 0x100; }
    [[nodiscard]] bool is_logical() const { return (flags_ & 0x200U) != 0; }

  private:
    ByteOrder order_;
    std::string unpacked_;
    std::string_view rest_;
    std::uint64_t flags_ = 0;
};

}  // namespace

std::vector<MatlabElement> variable_elements(std::string_view bytes, ByteOrder order) {
    constexpr std::size_t quickly_checked = 10'000'000;
    std::vector<MatlabElement> elements;
    while (bytes.find_first_not_of('\0') != std::string_view::npos) {
        const MatlabElement& element = elements.emplace_back(take_element(bytes, order));
        // Damage to a name would hide a B that is merely optional, so even an extra must pass its checksum.
        if (element.type == compressed_element && element.body.size() < quickly_checked)
            unpack_element(element.body, [](const std::string&) {});
    }
    return elements;
}

void check_numbers(const MatlabElement& variable, std::span<const std::size_t> fields) {
    constexpr std::size_t parts_before_fields = 4;  // the shape, the name, and two for the names of the fields
    constexpr std::array<std::size_t, 14> type_widths = {0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
    ArrayParts parts(variable);
    for (const std::size_t field : fields) {
        if (parts.array_class() != struct_class) return;
        parts.skip(parts_before_fields + field);
        parts.enter(parts.take());
    }
    if (parts.array_class() < first_dense_class || parts.array_class() > last_dense_class) return;
    const PackedNumbers shape = {parts.take().body, PackedNumbers::Kind::signed_whole, 4, variable.order};
    double count = 1;
    for (std::size_t i = 0; i < shape.size(); ++i) count *= shape.at(i);
    parts.take();                                       // the name
    for (int taken = 0; !parts.is_at_end(); ++taken) {  // the real and the imaginary part
        const MatlabElement part = parts.take();
        if (taken < 2 && part.type < type_widths.size() &&
            count * static_cast<double>(type_widths.at(part.type)) == static_cast<double>(part.body.size()))
            continue;
        // Octave 7 writes a sparse logical matrix as a dense one, whose indices would then pass as its values.
        fail("{}",
             parts.is_logical()
                 ? "its numbers do not fit its shape; if it is a sparse logical matrix from Octave, save double() of it"
                 : "the variable is damaged: its numbers do not fit its shape");
    }
}

std::string name_of_variable(const MatlabElement& variable) {
    ArrayParts parts(variable);
    if (!parts.is_at_end() && parts.array_class() != opaque_class) parts.take();  // the shape, which an object lacks
    return parts.is_at_end() ? "" : std::string(parts.take().body);
}

}  // namespace paraopt::io
