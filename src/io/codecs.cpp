#include "io/codecs.hpp"

#include <cerrno>
#include <cstdint>

#include "paraopt/detail/format.hpp"
#include "paraopt/detail/machine.hpp"
#include "paraopt/io/encoding.hpp"
#include "paraopt/io/limits.hpp"

namespace paraopt::io {
namespace {

constexpr int gzip_window = MAX_WBITS + 16;

Bytef* zlib_bytes(std::string& text) { return reinterpret_cast<Bytef*>(text.data()); }

/// Makes room for the next piece of zlib's output.
std::string output_piece(z_stream& stream) {
    std::string piece(std::size_t{1} << 16U, '\0');
    stream.next_out = zlib_bytes(piece);
    stream.avail_out = static_cast<uInt>(piece.size());
    return piece;
}

}  // namespace

CharsetConverter::CharsetConverter(const std::string& from, const std::string& to)
    : from_(from), handle_(iconv_open(to.c_str(), from.c_str())) {
    if (reinterpret_cast<std::intptr_t>(handle_) == -1) fail("this system cannot convert {} to {}", from, to);
}

std::string CharsetConverter::convert(std::string_view piece) {
    held_ += piece;
    std::string converted(4 * held_.size(), '\0');
    char* in = held_.data();
    char* out = converted.data();
    std::size_t in_left = held_.size();
    std::size_t out_left = converted.size();
    if (iconv(handle_, &in, &in_left, &out, &out_left) == static_cast<std::size_t>(-1) && errno != EINVAL) {
        fail("the text is not valid {}; save it as UTF-8", from_);
    }
    held_.erase(0, held_.size() - in_left);
    converted.resize(converted.size() - out_left);
    return converted;
}

Inflater::Inflater(Wrapper wrapper) : wrapper_(wrapper) {
    const int window = wrapper == Wrapper::gzip ? gzip_window : wrapper == Wrapper::zlib ? MAX_WBITS : -MAX_WBITS;
    if (inflateInit2(&stream_, window) != Z_OK) fail("out of memory for gzip");
}

void Inflater::feed(std::string packed) {
    packed_ = std::move(packed);
    stream_.next_in = zlib_bytes(packed_);
    stream_.avail_in = static_cast<uInt>(packed_.size());
}

std::string Inflater::next() {
    std::string text = output_piece(stream_);
    while (stream_.avail_out > 0 && !(complete_ && stream_.avail_in == 0)) {
        if (complete_ && *stream_.next_in == 0) {  // tapes and some transfers pad a file with zeros
            ++stream_.next_in;
            --stream_.avail_in;
            continue;
        }
        if (complete_) inflateReset(&stream_);  // `cat a.gz b.gz` is a gzip file too
        const int status = inflate(&stream_, Z_NO_FLUSH);
        complete_ = status == Z_STREAM_END;
        if (status == Z_BUF_ERROR) break;
        if (status != Z_OK && !complete_)
            fail("the {} data is damaged", wrapper_ == Wrapper::gzip ? "gzip" : "compressed");
    }
    text.resize(text.size() - stream_.avail_out);
    return text;
}

void append_unpacked(std::string& bytes, std::string_view piece) {
    constexpr std::size_t large = 10'000'000;
    constexpr double copies_while_growing = 3;
    const std::size_t size = bytes.size() + piece.size();
    if (size > max_unpacked_bytes) fail("it has more than {} bytes when unpacked", max_unpacked_bytes);
    if (size > large && size > bytes.capacity())
        require_memory(copies_while_growing * static_cast<double>(size), "reading it");
    bytes += piece;
}

Deflater::Deflater() {
    constexpr int usual_memory_level = 8;
    if (deflateInit2(&stream_, Z_DEFAULT_COMPRESSION, Z_DEFLATED, gzip_window, usual_memory_level,
                     Z_DEFAULT_STRATEGY) != Z_OK)
        fail("out of memory for gzip");
}

std::string Deflater::pack(std::string_view text) {
    constexpr std::size_t longest = std::size_t{1} << 30U;  // zlib counts in 32 bits
    std::string packed;
    for (std::size_t at = 0; at < text.size(); at += longest) packed += run(text.substr(at, longest), Z_NO_FLUSH);
    return packed;
}

std::string Deflater::run(std::string_view text, int flush) {
    stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(text.data()));  // zlib only reads it
    stream_.avail_in = static_cast<uInt>(text.size());
    std::string packed;
    do {
        const std::string piece = output_piece(stream_);
        if (deflate(&stream_, flush) == Z_STREAM_ERROR) fail("compression failed");
        packed.append(piece, 0, piece.size() - stream_.avail_out);
    } while (stream_.avail_out == 0);
    return packed;
}

std::string encode(std::string_view text, const Encoding& encoding) {
    std::string bytes = encoding.byte_order_mark ? "\xEF\xBB\xBF" : "";
    bytes += text;
    if (encoding.charset != "UTF-8") bytes = CharsetConverter("UTF-8", encoding.charset).convert(bytes);
    if (!encoding.gzip) return bytes;
    Deflater deflater;
    bytes = deflater.pack(bytes);
    return bytes + deflater.finish();
}

bool is_utf8(std::string_view text) {
    for (std::size_t i = 0; i < text.size();) {
        const auto lead = static_cast<unsigned char>(text[i++]);
        if (lead < 0x80) continue;
        const std::size_t rest = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : 1;
        if (lead < 0xC2 || lead > 0xF4 || rest > text.size() - i) return false;
        std::uint32_t code = lead & (0x3FU >> rest);
        for (const char next : text.substr(i, rest)) {
            if ((next & 0xC0) != 0x80) return false;
            code = code << 6U | (static_cast<unsigned char>(next) & 0x3FU);
        }
        const bool overlong = code < (rest == 3 ? 0x10000U : rest == 2 ? 0x800U : 0x80U);
        if (overlong || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return false;
        i += rest;
    }
    return true;
}

}  // namespace paraopt::io
