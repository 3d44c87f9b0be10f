cmake_minimum_required(VERSION 3.22)
project(paraopt_examples LANGUAGES CXX)

find_package(paraopt 0.1 REQUIRED)

add_executable(own_coefficients own_coefficients.cpp)
target_link_libraries(own_coefficients PRIVATE paraopt::analysis)

add_executable(own_propagators own_propagators.cpp)
target_link_libraries(own_propagators PRIVATE paraopt::solver)
