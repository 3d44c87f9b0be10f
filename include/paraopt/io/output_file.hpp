#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "paraopt/error.hpp"

namespace paraopt::io {

/// The reader of a pipe has gone, as `head` does.
class ClosedPipe : public Error {
  public:
    ClosedPipe() : Error("the pipe is closed") {}
};

class Deflater;

enum class Compression { none, gzip };

/// The compression that a name asks for: gzip if it ends in .gz, and none otherwise.
[[nodiscard]] Compression compression_for_path(std::string_view path);

/// Where a symbolic link leads, even if nothing is there yet. Any other path comes back as it is.
[[nodiscard]] std::string follow_links(const std::string& path);

/// A file that is written whole or not at all: text goes to a temporary beside it, which `commit` renames.
/// A file that is replaced keeps its owner, permissions and links; where a rename would lose those, `commit` copies.
/// Standard output (`-` or no path), devices and pipes are written directly.
class OutputFile {
  public:
    explicit OutputFile(const std::string& path = "", Compression compression = Compression::none);
    ~OutputFile();
    OutputFile(const OutputFile&) = delete;
    OutputFile& operator=(const OutputFile&) = delete;

    void write(std::string_view bytes);
    void commit();

  private:
    void open_temporary(const std::string& path);
    void write_raw(std::string_view bytes);
    void release();
    [[noreturn]] void reject() const;

    std::string name_;
    std::string target_;
    std::string temporary_;
    int descriptor_ = -1;
    bool can_rename_ = true;
    std::unique_ptr<Deflater> deflater_;
};

/// Removes the temporaries of all files not yet committed. Safe in a signal handler.
void discard_unfinished_files() noexcept;

}  // namespace paraopt::io
