cmake_minimum_required(VERSION 3.22)
project(paraopt_examples LANGUAGES CXX)

find_package(paraopt 0.1 REQUIRED)

add_executable(own_coefficients own_coefficients.cpp)
target_link_libraries(own_coefficients PRIVATE paraopt::analysis)

foreach(name many_solves own_dynamics own_propagators)
    add_executable(${name} ${name}.cpp)
    target_link_libraries(${name} PRIVATE paraopt::solver)
endforeach()

add_executable(own_space own_space.cpp)
target_link_libraries(own_space PRIVATE paraopt::coupled) # for solve_fast
