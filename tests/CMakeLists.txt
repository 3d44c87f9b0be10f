find_package(doctest 2.4 REQUIRED)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support})
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(test_support PRIVATE PARAOPT_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                                PARAOPT_BINARY_DIR="${PROJECT_BINARY_DIR}")
target_link_libraries(test_support PUBLIC paraopt paraopt_private doctest::doctest)

set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

file(GLOB unit CONFIGURE_DEPENDS detail/*.cpp propagator/*.cpp analysis/*.cpp io/*.cpp solver/*.cpp coupled/*.cpp
                                 rows/*.cpp)
add_executable(unit_tests ${unit} fuzz/targets.cpp)
file(GLOB cli CONFIGURE_DEPENDS cli/*.cpp)
add_executable(cli_tests ${cli})
target_link_libraries(unit_tests PRIVATE test_support paraopt_radius_tools paraopt_solve_tool)
target_link_libraries(cli_tests PRIVATE test_support)
get_target_property(solve_definitions paraopt-solve COMPILE_DEFINITIONS)
if(solve_definitions)
    target_compile_definitions(cli_tests PRIVATE ${solve_definitions})
endif()
set_target_properties(unit_tests cli_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 8 RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
if(NOT PARAOPT_SANITIZE)
    # Tests take longer to optimise than to run.
    target_compile_options(test_support PRIVATE -O1)
    target_compile_options(unit_tests PRIVATE -Og)
    target_compile_options(cli_tests PRIVATE -O0)
endif()

set(most_seconds 600)
if(PARAOPT_SANITIZE)
    set(most_seconds 2400) # the sanitizers make a test ten times slower
endif()

# One ctest entry for each FOLDER/NAME_test.cpp.
foreach(file ${unit} ${cli})
    file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${file})
    string(REPLACE "_test.cpp" "" entry ${name})
    set(kind unit)
    if(name MATCHES "^cli/")
        set(kind cli)
    endif()
    add_test(NAME ${entry} COMMAND ${kind}_tests --source-file=*tests/${name})
    set_tests_properties(${entry} PROPERTIES LABELS ${kind} TIMEOUT ${most_seconds} FAIL_REGULAR_EXPRESSION "test cases: +0 "
                         ENVIRONMENT OMP_WAIT_POLICY=passive) # tests run side by side
endforeach()

# One entry for each python/test_NAME.py.
if(PARAOPT_PYTHON)
    find_package(Python REQUIRED COMPONENTS Interpreter)
    file(GLOB suites CONFIGURE_DEPENDS python/test_*.py)
    foreach(file ${suites})
        string(REGEX REPLACE ".*/test_(.*)\\.py" "python/\\1" entry ${file})
        add_test(NAME ${entry} COMMAND Python::Interpreter -B -m pytest -q ${file})
        set_tests_properties(${entry} PROPERTIES LABELS python TIMEOUT 600 ENVIRONMENT_MODIFICATION
                             "PYTHONPATH=set:${PROJECT_BINARY_DIR}/python;OMP_WAIT_POLICY=set:passive")
    endforeach()
    # Its ranks outnumber the cores, and wait long for each other beside another test.
    set_tests_properties(python/ranks PROPERTIES RUN_SERIAL ON)
    add_test(NAME package/pip COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/pip ${Python_EXECUTABLE})
    set_tests_properties(package/pip PROPERTIES LABELS package COST 200 TIMEOUT 1800)
endif()

# Only compiled here, so that the warnings and clang-tidy see them. fuzz/run and package/ link them.
file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/data/examples/*.cpp compatibility/*/*.cpp)
add_library(checked_only OBJECT fuzz/main.cpp ${examples})
set_target_properties(checked_only PROPERTIES UNITY_BUILD OFF)
target_compile_options(checked_only PRIVATE -O0)
target_link_libraries(checked_only PRIVATE test_support)

foreach(name flags install subproject)
    add_test(NAME package/${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/${name} ${PROJECT_BINARY_DIR})
    set_tests_properties(package/${name} PROPERTIES LABELS package)
endforeach()
set_tests_properties(package/flags package/install cli/figures PROPERTIES COST 100) # the longest start first
set_tests_properties(solver/growing_modes solver/verdict solver/preconditioner solver/reuse PROPERTIES COST 50)

add_executable(bench_paths EXCLUDE_FROM_ALL bench/paths.cpp)
target_link_libraries(bench_paths PRIVATE paraopt paraopt_private)
set_target_properties(bench_paths PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

if(NLOPT_LIBRARY)
    add_executable(bench_descent EXCLUDE_FROM_ALL bench/descent.cpp)
    target_link_libraries(bench_descent PRIVATE paraopt paraopt_private ${NLOPT_LIBRARY})
    set_target_properties(bench_descent PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endif()

find_path(SUITESPARSE_INCLUDE_DIR umfpack.h PATH_SUFFIXES suitesparse)
find_library(UMFPACK_LIBRARY umfpack)
find_library(CHOLMOD_LIBRARY cholmod)
if(SUITESPARSE_INCLUDE_DIR AND UMFPACK_LIBRARY AND CHOLMOD_LIBRARY)
    add_executable(bench_factorisations EXCLUDE_FROM_ALL bench/factorisations.cpp)
    target_include_directories(bench_factorisations SYSTEM PRIVATE ${SUITESPARSE_INCLUDE_DIR})
    target_link_libraries(bench_factorisations PRIVATE paraopt paraopt_private ${UMFPACK_LIBRARY} ${CHOLMOD_LIBRARY})
    set_target_properties(bench_factorisations PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endif()
