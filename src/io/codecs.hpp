#pragma once

#include <iconv.h>
#include <zlib.h>

#include <string>
#include <string_view>

namespace paraopt::io {

/// Converts a stream between character sets, a piece at a time.
class CharsetConverter {
  public:
    CharsetConverter(const std::string& from, const std::string& to);
    ~CharsetConverter() { iconv_close(handle_); }
    CharsetConverter(const CharsetConverter&) = delete;
    CharsetConverter& operator=(const CharsetConverter&) = delete;

    [[nodiscard]] std::string convert(std::string_view piece);
    [[nodiscard]] bool is_inside_character() const { return !held_.empty(); }

  private:
    std::string from_;
    iconv_t handle_;
    std::string held_;
};

/// Unpacks a deflated stream, a bounded piece at a time.
class Inflater {
  public:
    enum class Wrapper { gzip, zlib, none };

    explicit Inflater(Wrapper wrapper = Wrapper::gzip);
    ~Inflater() { inflateEnd(&stream_); }
    Inflater(const Inflater&) = delete;
    Inflater& operator=(const Inflater&) = delete;

    /// Requires that `next` has returned nothing since the last call.
    void feed(std::string packed);
    /// Empty when more input is needed.
    [[nodiscard]] std::string next();
    [[nodiscard]] bool is_complete() const { return complete_; }

  private:
    z_stream stream_{};
    Wrapper wrapper_;
    std::string packed_;
    bool complete_ = false;
};

/// Throws if the bytes would pass `max_unpacked_bytes`, or the memory.
void append_unpacked(std::string& bytes, std::string_view piece);

/// Packs a gzip stream, a piece at a time.
class Deflater {
  public:
    Deflater();
    ~Deflater() { deflateEnd(&stream_); }
    Deflater(const Deflater&) = delete;
    Deflater& operator=(const Deflater&) = delete;

    /// The packed bytes that are ready, which may be none.
    [[nodiscard]] std::string pack(std::string_view text);
    /// The rest of the stream.
    [[nodiscard]] std::string finish() { return run({}, Z_FINISH); }

  private:
    std::string run(std::string_view text, int flush);

    z_stream stream_{};
};

}  // namespace paraopt::io
