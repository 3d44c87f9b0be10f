cmake_minimum_required(VERSION 3.22)
project(paraopt_examples LANGUAGES CXX)

find_package(paraopt 0.1 REQUIRED)
foreach(example own_coefficients own_propagators)
    add_executable(${example} ${example}.cpp)
    target_link_libraries(${example} PRIVATE paraopt::paraopt)
endforeach()
