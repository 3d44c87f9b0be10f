#pragma once

#include "paraopt/io/table_writer.hpp"
#include "rows/case_stream.hpp"
#include "rows/command.hpp"
#include "rows/tally.hpp"

namespace paraopt::cli {

/// The options that every tool with a row loop has.
struct OutputOptions {
    std::string path;
    io::Format format = io::Format::csv;
    std::vector<std::string> columns;
    bool header = true;
    Reduce reduce = Reduce::none;
    std::optional<double> require_below;
    int threads = 1;
    Shard shard;

    explicit OutputOptions(const Arguments& arguments);
    [[nodiscard]] static std::vector<Option> declarations();
    [[nodiscard]] io::TableEnds ends() const;
};

[[nodiscard]] Option threads_option();
[[nodiscard]] int thread_count(const Arguments& arguments);

}  // namespace paraopt::cli
