#pragma once

// Eigen picks its allocator from the compiler's flags: -mavx2, -march=native and -fsanitize=address each change it.
// Vectors are made in your code and freed in the library's, and the other way round, so both must pick the same one.
// A fixed EIGEN_MAX_ALIGN_BYTES sees to that. The CMake targets define it for you.

#ifndef PARAOPT_EIGEN_ALIGNMENT
#define PARAOPT_EIGEN_ALIGNMENT 64
#endif

#ifndef EIGEN_MAX_ALIGN_BYTES
#pragma message "paraopt: compile every file that uses Eigen with -DEIGEN_MAX_ALIGN_BYTES=64"
#define EIGEN_MAX_ALIGN_BYTES PARAOPT_EIGEN_ALIGNMENT
#endif

#include <Eigen/Core>
#include <Eigen/SparseCore>

#if EIGEN_MAX_ALIGN_BYTES != PARAOPT_EIGEN_ALIGNMENT || EIGEN_DEFAULT_ALIGN_BYTES != PARAOPT_EIGEN_ALIGNMENT || \
    EIGEN_MALLOC_ALREADY_ALIGNED != (PARAOPT_EIGEN_ALIGNMENT == 16)
#error "Eigen would allocate otherwise here than in paraopt. Set EIGEN_MAX_ALIGN_BYTES as the manual says."
#endif
