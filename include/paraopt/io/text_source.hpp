#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "paraopt/io/encoding.hpp"
#include "paraopt/io/matrix_view.hpp"

namespace paraopt::io {

struct Line {
    std::string text;  ///< UTF-8, with its line ending
    std::int64_t number = 0;
    std::size_t offset = 0;         ///< in the decoded file
    bool was_windows_1252 = false;  ///< a file may mix such lines with UTF-8
};

/// Takes one line about input that was read, but perhaps not as its author meant.
using WarningHandler = std::function<void(const std::string&)>;

/// Streams a file's lines as UTF-8. Every reader starts here, so all of them take gzip, a byte-order mark, UTF-16,
/// UTF-32, Windows-1252 and any line ending.
class TextSource {
  public:
    /// `-` is standard input.
    explicit TextSource(const std::string& path);
    TextSource(std::string name, std::string bytes);
    /// Has no text, but stands for a file with these variables. Their numbers must outlive it.
    TextSource(std::string name, std::vector<MatrixView> matrices);
    TextSource(TextSource&&) noexcept;
    TextSource& operator=(TextSource&&) noexcept;
    ~TextSource();

    [[nodiscard]] std::optional<Line> next_line();
    /// The next call of `next_line` returns this line.
    void put_back(Line line);
    [[nodiscard]] std::string read_rest();

    /// For readers that take many lines at once: what is decoded and not yet read. It may end inside a line, and may
    /// not be UTF-8. It is empty if a line was put back.
    struct Unread {
        std::string_view text;
        std::int64_t first_line;
        std::size_t offset;
    };
    [[nodiscard]] Unread unread() const;
    /// Passes over the first `bytes` of that, which are so many whole lines of ASCII.
    void skip(std::size_t bytes, std::int64_t lines);

    /// For binary formats. The first `count` bytes, or fewer if the file is shorter, with only gzip undone. Nothing
    /// once a line has been read.
    [[nodiscard]] std::string peek(std::size_t count);
    /// All bytes of the file, with only gzip undone. Requires that no line has been read.
    [[nodiscard]] std::string read_bytes();

    /// Empty unless the source was made from matrices.
    [[nodiscard]] const std::vector<MatrixView>& matrices() const;

    /// Readers of vectors and grids then take `inf` and `-inf` too, as bounds may be.
    void allow_infinities();
    [[nodiscard]] bool allows_infinities() const;
    /// They also take an empty cell, `null` and `None` for this infinity, which leaves a bound free.
    void allow_free_side(double infinity);
    [[nodiscard]] std::optional<double> free_side() const;

    /// Readers tell this handler what they skipped or guessed. Without one they say nothing.
    void set_warning_handler(WarningHandler handler);
    [[nodiscard]] const WarningHandler& warning_handler() const;
    /// Sends "FILE: line N: `message`" to the handler.
    void warn(std::int64_t line, std::string_view message) const;

    [[nodiscard]] const std::string& name() const;
    /// The encoding of the lines that were read so far.
    [[nodiscard]] const Encoding& encoding() const;

  private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace paraopt::io
