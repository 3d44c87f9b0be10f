#pragma once

#include <chrono>

namespace paraopt {

/// Adds its own lifetime to a number of seconds.
class Stopwatch {
  public:
    explicit Stopwatch(double& seconds) : seconds_(seconds) {}
    ~Stopwatch() { seconds_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }
    Stopwatch(const Stopwatch&) = delete;
    Stopwatch& operator=(const Stopwatch&) = delete;

  private:
    double& seconds_;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

template <class Work>
decltype(auto) timed(double& seconds, const Work& work) {
    const Stopwatch stopwatch(seconds);
    return work();
}

}  // namespace paraopt
