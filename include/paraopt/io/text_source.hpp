#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "paraopt/io/encoding.hpp"

namespace paraopt::io {

struct Line {
    std::string text;  ///< UTF-8, with its line ending
    std::int64_t number = 0;
    std::size_t offset = 0;  ///< in the decoded file
};

/// Streams a file's lines as UTF-8. Every reader starts here, so all of them take gzip, a byte-order mark, UTF-16,
/// Windows-1252 and any line ending.
class TextSource {
  public:
    /// `-` is standard input.
    explicit TextSource(const std::string& path);
    TextSource(std::string name, std::string bytes);
    TextSource(TextSource&&) noexcept;
    TextSource& operator=(TextSource&&) noexcept;
    ~TextSource();

    [[nodiscard]] std::optional<Line> next_line();
    /// The next call of `next_line` returns this line.
    void put_back(Line line);
    [[nodiscard]] std::string read_rest();

    [[nodiscard]] const std::string& name() const;
    /// Of the lines read so far.
    [[nodiscard]] const Encoding& encoding() const;

  private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace paraopt::io
