#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace paraopt::io {

inline constexpr std::int64_t max_sweep_size = 1'000'000'000'000;

/// The items of `1,2,5` or `1 2 5`. Throws at an empty item.
[[nodiscard]] std::vector<std::string> list_items(std::string_view text);

/// A list whose items are numbers, `lin:FROM:TO:COUNT` or `log:FROM:TO:COUNT`. A range is computed on demand, so it
/// takes no memory, and its end points are exact.
class Sweep {
  public:
    explicit Sweep(std::string_view text);

    [[nodiscard]] std::int64_t size() const { return size_; }
    [[nodiscard]] double operator[](std::int64_t index) const;
    [[nodiscard]] double lowest() const;

  private:
    /// The ends are read to more digits than a double has, so that a point between them rounds to the decimal that a
    /// user expects.
    struct Segment {
        double from;
        double to;
        std::array<double, 2> start = {};  ///< the ends again, or their logarithms, each as a sum of two doubles
        std::array<double, 2> stop = {};
        bool logarithmic = false;
        std::int64_t count = 1;
        std::int64_t first_index = 0;
    };
    static Segment parse_segment(std::string_view item);

    std::vector<Segment> segments_;
    std::int64_t size_ = 0;
};

/// The same for whole numbers, with `FIRST..LAST` too. A range's points are rounded, and its repeats dropped.
[[nodiscard]] std::vector<std::int64_t> parse_whole_sweep(std::string_view text);

}  // namespace paraopt::io
