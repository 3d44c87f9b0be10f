#include "io/variables/zip.hpp"

#include "io/codecs.hpp"
#include "io/variables/packed.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"

namespace paraopt::io {
namespace {

constexpr std::uint64_t stored_method = 0;
constexpr std::uint64_t deflated_method = 8;

#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
constexpr bool verifies_checksums = false;  // they would keep every mutation from the readers behind them
#else
constexpr bool verifies_checksums = true;
#endif

/// Reads the fields of a zip record in their order.
class ZipFields {
  public:
    ZipFields(std::string_view bytes, std::uint64_t offset) : bytes_(bytes), offset_(offset) {}

    std::string_view take(std::uint64_t count) {
        const std::string_view taken = bytes_at(bytes_, offset_, count);
        offset_ += count;
        return taken;
    }
    std::uint64_t number(std::uint64_t width) { return unsigned_in(take(width)); }
    ZipFields& expect(std::string_view signature) {
        if (take(signature.size()) != signature) fail("the zip archive is damaged");
        return *this;
    }
    ZipFields& skip(std::uint64_t count) {
        take(count);
        return *this;
    }
    [[nodiscard]] bool is_done() const { return offset_ == bytes_.size(); }

  private:
    std::string_view bytes_;
    std::uint64_t offset_;
};

std::string_view central_directory(std::string_view archive) {
    constexpr std::size_t locator_size = 20;  // of the record that says where the 64-bit end record is
    const std::size_t end = archive.rfind("PK\5\6");
    if (end == std::string_view::npos) fail("the zip archive is truncated");
    const bool is_wide = end >= locator_size && archive.substr(end - locator_size).starts_with("PK\6\7");
    ZipFields record(archive, is_wide ? ZipFields(archive, end - locator_size).skip(8).number(8) : end);
    record.expect(is_wide ? "PK\6\6" : "PK\5\6").skip(is_wide ? 36 : 8);  // versions, disks and counts
    const std::uint64_t size = record.number(is_wide ? 8 : 4);
    return bytes_at(archive, record.number(is_wide ? 8 : 4), size);
}

/// Each of `values` that overflowed its four bytes is found in the extra field number 1.
void widen(std::string_view extras, std::initializer_list<std::uint64_t*> values) {
    constexpr std::uint64_t overflowed = 0xFFFFFFFF;
    for (ZipFields fields(extras, 0); !fields.is_done();) {
        const std::uint64_t tag = fields.number(2);
        ZipFields extra(fields.take(fields.number(2)), 0);
        for (std::uint64_t* value : values) {
            if (tag == 1 && *value == overflowed) *value = extra.number(8);
        }
    }
}

ZipMember next_member(ZipFields& directory, std::string_view archive) {
    ZipMember member;
    const bool is_encrypted = (directory.expect("PK\1\2").skip(4).number(2) & 1U) != 0;  // after the versions
    if (is_encrypted) fail("the zip archive is encrypted");
    member.method = directory.number(2);
    member.checksum = directory.skip(4).number(4);  // after the time
    std::uint64_t packed_size = directory.number(4);
    member.size = directory.number(4);
    const std::uint64_t name_length = directory.number(2);
    const std::uint64_t extras_length = directory.number(2);
    const std::uint64_t comment_length = directory.number(2);
    std::uint64_t offset = directory.skip(8).number(4);  // after the disk and the attributes
    member.name = directory.take(name_length);
    widen(directory.take(extras_length), {&member.size, &packed_size, &offset});
    directory.skip(comment_length);

    ZipFields local(archive, offset);
    const std::uint64_t local_name_length = local.expect("PK\3\4").skip(22).number(2);  // after what the directory gave
    const std::uint64_t local_extras_length = local.number(2);
    if (local.take(local_name_length) != member.name) fail("the zip archive is damaged");
    member.packed = local.skip(local_extras_length).take(packed_size);
    return member;
}

/// Stops once it has more than `enough` bytes.
std::string unpack_up_to(const ZipMember& member, std::uint64_t enough) {
    if (member.method == stored_method) return std::string(member.packed.substr(0, enough + 1));
    if (member.method != deflated_method) fail("its compression is not NumPy's; save it with numpy.savez_compressed");
    Inflater inflater(Inflater::Wrapper::none);
    inflater.feed(std::string(member.packed));
    std::string bytes;
    while (bytes.size() <= enough) {
        const std::string piece = inflater.next();
        if (piece.empty()) break;
        bytes += piece;
    }
    return bytes;
}

}  // namespace

std::string ZipMember::unpack() const {
    if (size > max_unpacked_bytes) fail("it would unpack to more than {} bytes", max_unpacked_bytes);
    require_memory(2 * static_cast<double>(size), "unpacking it");
    std::string bytes = unpack_up_to(*this, size);
    const std::uint64_t found = crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
    if (bytes.size() != size || (verifies_checksums && found != checksum))
        fail("the zip archive is damaged: its checksum is wrong");
    return bytes;
}

std::string ZipMember::start() const {
    constexpr std::size_t enough = 4096;
    ZipMember opening = *this;
    opening.packed = packed.substr(0, enough);
    return unpack_up_to(opening, enough);
}

std::vector<ZipMember> zip_members(std::string_view archive) {
    std::vector<ZipMember> members;
    for (ZipFields directory(central_directory(archive), 0); !directory.is_done();)
        members.push_back(next_member(directory, archive));
    return members;
}

}  // namespace paraopt::io
