#pragma once

#include <string>
#include <string_view>

#include "paraopt/error.hpp"

namespace paraopt::io {

/// The reader of a pipe has gone, as `head` does.
class ClosedPipe : public Error {
  public:
    ClosedPipe() : Error("the pipe is closed") {}
};

/// A file that is written whole or not at all: text goes to a temporary beside it, which `commit` renames.
/// Standard output (`-` or no path), devices and pipes are written directly.
class OutputFile {
  public:
    explicit OutputFile(const std::string& path = "");
    ~OutputFile();
    OutputFile(const OutputFile&) = delete;
    OutputFile& operator=(const OutputFile&) = delete;

    void write(std::string_view bytes);
    void commit();

  private:
    void release();
    [[noreturn]] void reject() const;

    std::string name_;
    std::string target_;
    std::string temporary_;
    int descriptor_ = -1;
};

/// Removes the temporaries of all files not yet committed. Safe in a signal handler.
void discard_unfinished_files() noexcept;

}  // namespace paraopt::io
