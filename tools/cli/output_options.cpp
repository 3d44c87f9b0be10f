#include "cli/output_options.hpp"

#include "paraopt/detail/decimal.hpp"
#include "paraopt/detail/format.hpp"
#include "paraopt/detail/parallel.hpp"
#include "paraopt/detail/text.hpp"
#include "rows/choices.hpp"

namespace paraopt::cli {
namespace {

constexpr Choices<io::Format, 6> formats = {{{{"csv", io::Format::csv},
                                              {"tsv", io::Format::tsv},
                                              {"json", io::Format::json},
                                              {"jsonl", io::Format::jsonl},
                                              {"gnuplot", io::Format::gnuplot},
                                              {"table", io::Format::table}}}};

Shard parse_shard(const std::string& text) {
    const auto parts = split(text, "/");
    const Shard shard = {parse_whole(parts.front()).value_or(0), parse_whole(parts.back()).value_or(0)};
    if (parts.size() != 2 || shard.index < 1 || shard.index > shard.count) {
        fail("--shard: expected I/N with I from 1 to N, got {}", excerpt(text));
    }
    return shard;
}

}  // namespace

Option threads_option() { return {"threads", "N", "the most threads to use (default: all cores)", {}, "Work"}; }

int thread_count(const Arguments& arguments) {
    return static_cast<int>(arguments.whole("threads", 1, 1024).value_or(default_threads()));
}

std::vector<Option> OutputOptions::declarations() {
    const std::string group = "Tables";
    return {
        {"input", "FILE", "take one case from each row of this table; - is standard input", {}, group},
        {"output",
         "FILE",
         "write the rows to this file, whole or not at all (default: standard output)",
         {},
         group,
         false,
         'o'},
        {"format", "NAME", "the format of the rows (default: what the ending of -o says, or else csv)", formats.names(),
         group},
        {"columns", "A,B", "print only these columns, in this order", {}, group, true},
        {"no_header", "", "leave out the header", {}, group},
        {"reduce", "WHICH", "print only the row whose main result is largest or smallest", {"max", "min"}, group},
        {"require_below", "X", "exit with 1 unless every main result exists and is below X", {}, group},
        threads_option(),
        {"shard",
         "I/N",
         "do only the I-th of N parts, counted from 1; the outputs concatenate to the whole",
         {},
         "Work"},
    };
}

OutputOptions::OutputOptions(const Arguments& arguments)
    : path(arguments.text("output")),
      format(arguments.has("format") ? formats.value_of(arguments.text("format")) : io::format_for_path(path)),
      header(!arguments.has("no_header")),
      require_below(arguments.number("require_below")),
      threads(thread_count(arguments)),
      shard(parse_shard(arguments.text("shard", "1/1"))) {
    if (arguments.has("reduce")) reduce = arguments.text("reduce") == "max" ? Reduce::max : Reduce::min;
    if (shard.count > 1 && format == io::Format::table) fail("--shard: aligned tables do not concatenate; use csv");
    if (!arguments.has("columns")) return;
    const std::string list = arguments.text("columns");
    for (const auto column : split(list, ",")) columns.emplace_back(trim(column));
}

io::TableEnds OutputOptions::ends() const { return {header, shard.index == 1, shard.index == shard.count}; }

}  // namespace paraopt::cli
