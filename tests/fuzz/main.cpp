#include <cstdint>
#include <cstdlib>

#include "fuzz/targets.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's entry point
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const char* target = std::getenv("PARAOPT_FUZZ_TARGET");
    if (target == nullptr || !paraopt::testing::survives(target, {data, data + size})) std::abort();
    return 0;
}
