#pragma once

// The default build runs on any x86-64 processor, so wider vector instructions are chosen at run time.

namespace paraopt {

#if defined(__x86_64__) && !defined(__SANITIZE_ADDRESS__)

// `flatten` draws all that the work calls into these functions, where it is compiled for their instructions. Clang's
// goes one level deep, so src/CMakeLists.txt also raises its limit on inlining for the files that use them.

#ifdef __clang__
#define PARAOPT_FULL_WIDTH [[clang::min_vector_width(512)]]
#else
#define PARAOPT_FULL_WIDTH
#endif

template <class Work>
PARAOPT_FULL_WIDTH [[gnu::flatten, gnu::target("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma")]] auto with_avx512(
    const Work& work) {
    return work();
}

template <class Work>
[[gnu::flatten, gnu::target("avx2,fma")]] auto with_avx2(const Work& work) {
    return work();
}

template <class Work>
[[gnu::flatten, gnu::noinline]] auto with_sse2(const Work& work) {
    return work();
}

/// Runs `work`, compiled for the widest vectors that this processor has. With AVX-512 it runs `wide_work`.
template <class Work, class WideWork>
auto vectorised(const Work& work, const WideWork& wide_work) {
    // Every processor with AVX-512 DQ has the other parts that are used.
    if (__builtin_cpu_supports("avx512dq")) return with_avx512(wide_work);
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return with_avx2(work);
    return with_sse2(work);
}

#else

template <class Work, class WideWork>
auto vectorised(const Work& work, const WideWork& /*wide_work*/) {
    return work();
}

#endif

template <class Work>
auto vectorised(const Work& work) {
    return vectorised(work, work);
}

}  // namespace paraopt

/// Before a loop none of whose iterations reads what another writes.
#ifdef __clang__
#define PARAOPT_INDEPENDENT_ITERATIONS _Pragma("clang loop vectorize(assume_safety)")
#else
#define PARAOPT_INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#endif
