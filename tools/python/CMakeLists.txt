# The package paraopt, ready to import from python/ in the build folder.
find_package(Python 3.9 REQUIRED COMPONENTS Interpreter Development.Module)
# A pybind11 that pip installed is found only through its Python.
execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir OUTPUT_VARIABLE pybind11_hint
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 2.10 CONFIG REQUIRED HINTS ${pybind11_hint})

set(package ${PROJECT_BINARY_DIR}/python/paraopt)
file(GLOB sources CONFIGURE_DEPENDS binding/*.cpp)
pybind11_add_module(paraopt_python NO_EXTRAS ${sources})
set_target_properties(paraopt_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}$<0:>)
target_compile_definitions(paraopt_python PRIVATE PARAOPT_VERSION="${PROJECT_VERSION}")
target_link_libraries(paraopt_python PRIVATE paraopt_radius_tools paraopt_solve_tool paraopt_private)
# Another module may bring an Eigen with another alignment, so none of our symbols may meet its symbols.
target_link_options(paraopt_python PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,ALL>)

add_executable(paraopt_helper helper.cpp)
set_target_properties(paraopt_helper PROPERTIES OUTPUT_NAME _helper RUNTIME_OUTPUT_DIRECTORY ${package}$<0:>)
target_link_libraries(paraopt_helper PRIVATE paraopt::solver paraopt::io paraopt_private ${quick_start})
add_dependencies(paraopt_python paraopt_helper)

file(GLOB files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/paraopt paraopt/*.py paraopt/*.pyi paraopt/py.typed)
file(MAKE_DIRECTORY ${package})
foreach(file ${files})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/paraopt/${file} ${package}/${file} SYMBOLIC)
endforeach()
