cmake_minimum_required(VERSION 3.22)
project(paraopt VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Convergence analysis and solver for the ParaOpt time-parallel optimal-control algorithm")

option(PARAOPT_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(PARAOPT_MPI "Let paraopt-solve run under mpirun, if MPI is found" ON)
option(PARAOPT_WERROR "Treat warnings as errors" OFF)
option(PARAOPT_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# No contraction of a*b + c: the bounds then have the same bits at every vector width.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers -Wno-psabi
                    -ffp-contract=off -fno-math-errno -fno-trapping-math $<$<BOOL:${PARAOPT_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    add_compile_options(-Wno-restrict) # GCC 12 warns falsely about "text" + std::string
endif()
if(PARAOPT_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=address,undefined)
endif()

include(GNUInstallDirs)
find_package(Boost 1.74 REQUIRED)
find_package(CLI11 2.1 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt 9 REQUIRED)
find_package(nlohmann_json 3.10 REQUIRED)
find_package(OpenMP REQUIRED)
find_library(FFTW_LIBRARY fftw3 REQUIRED)
find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
find_path(SPECTRA_INCLUDE_DIR Spectra/SymEigsSolver.h REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)

# What the sources need beyond the library's interface. All of it is header-only.
add_library(paraopt_private INTERFACE)
target_include_directories(paraopt_private INTERFACE ${PROJECT_SOURCE_DIR}/src)
target_include_directories(paraopt_private SYSTEM INTERFACE ${FFTW_INCLUDE_DIR} ${SPECTRA_INCLUDE_DIR}
                           $<TARGET_PROPERTY:fmt::fmt,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_libraries(paraopt_private INTERFACE Boost::headers nlohmann_json::nlohmann_json)

add_subdirectory(src)
add_subdirectory(tools)
include(tools/setup/package.cmake)
if(PARAOPT_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
