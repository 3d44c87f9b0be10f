#pragma once

/// Compiles a function, with all that it calls, once for each vector width; the loader picks the machine's widest.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 && !defined(__SANITIZE_ADDRESS__)
#define PARAOPT_VECTORISED [[gnu::flatten, gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")]]
#else
#define PARAOPT_VECTORISED
#endif

/// Before a loop none of whose iterations reads what another writes.
#ifdef __clang__
#define PARAOPT_INDEPENDENT_ITERATIONS
#else
#define PARAOPT_INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#endif
