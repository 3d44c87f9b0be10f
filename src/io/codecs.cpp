#include "io/codecs.hpp"

#include <cerrno>
#include <cstdint>

#include "paraopt/io/encoding.hpp"
#include "paraopt/detail/format.hpp"

namespace paraopt::io {
namespace {

constexpr int gzip_window = 15 + 16;

Bytef* zlib_bytes(std::string& text) { return reinterpret_cast<Bytef*>(text.data()); }

std::string deflated(std::string text) {
    z_stream stream{};
    if (text.size() > UINT32_MAX / 2 ||
        deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, gzip_window, 8, Z_DEFAULT_STRATEGY) != Z_OK) {
        fail("too large to compress");
    }
    std::string packed(deflateBound(&stream, text.size()), '\0');
    stream.next_in = zlib_bytes(text);
    stream.avail_in = static_cast<uInt>(text.size());
    stream.next_out = zlib_bytes(packed);
    stream.avail_out = static_cast<uInt>(packed.size());
    const int status = deflate(&stream, Z_FINISH);
    packed.resize(stream.total_out);
    deflateEnd(&stream);
    if (status != Z_STREAM_END) fail("compression failed");
    return packed;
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

Inflater::Inflater() {
    if (inflateInit2(&stream_, gzip_window) != Z_OK) fail("out of memory for gzip");
}

void Inflater::feed(std::string packed) {
    packed_ = std::move(packed);
    stream_.next_in = zlib_bytes(packed_);
    stream_.avail_in = static_cast<uInt>(packed_.size());
}

std::string Inflater::next() {
    std::string text(std::size_t{1} << 16U, '\0');
    stream_.next_out = zlib_bytes(text);
    stream_.avail_out = static_cast<uInt>(text.size());
    while (stream_.avail_out > 0 && !(complete_ && stream_.avail_in == 0)) {
        if (complete_) inflateReset(&stream_);  // `cat a.gz b.gz` is a gzip file too
        const int status = inflate(&stream_, Z_NO_FLUSH);
        complete_ = status == Z_STREAM_END;
        if (status == Z_BUF_ERROR) break;
        if (status != Z_OK && !complete_) fail("the gzip data is damaged");
    }
    text.resize(text.size() - stream_.avail_out);
    return text;
}

std::string encode(std::string_view text, const Encoding& encoding) {
    std::string bytes = encoding.byte_order_mark ? "\xEF\xBB\xBF" : "";
    bytes += text;
    if (encoding.charset != "UTF-8") bytes = CharsetConverter("UTF-8", encoding.charset).convert(bytes);
    return encoding.gzip ? deflated(std::move(bytes)) : bytes;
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
