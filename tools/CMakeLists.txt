set(CMAKE_POSITION_INDEPENDENT_CODE ON) # the Python module links these libraries too

# What a tool declares, and the loop that turns its cases into rows. Any front end can use them.
file(GLOB sources CONFIGURE_DEPENDS rows/*.cpp)
add_library(paraopt_rows STATIC ${sources})
target_include_directories(paraopt_rows PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(paraopt_rows PUBLIC paraopt::io paraopt_detail Threads::Threads)

# The front end of the command line.
file(GLOB sources CONFIGURE_DEPENDS cli/*.cpp)
add_library(paraopt_cli STATIC ${sources})
target_compile_definitions(paraopt_cli PRIVATE PARAOPT_VERSION="${PROJECT_VERSION}")
target_link_libraries(paraopt_cli PUBLIC paraopt_rows PRIVATE CLI11::CLI11)
# CLI11 runs once, on a few words.
set_source_files_properties(cli/parser.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)

# The declarations of the analysis tools, in the order of what they need: the bounds, a coupled system, and all else.
set(bound_sources analyses/bound.cpp analyses/coupled_source.cpp)
set(radius_sources analyses/radius.cpp analyses/precond.cpp analyses/design.cpp analyses/coupled.cpp
                   analyses/optimise.cpp)
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} analyses/*.cpp)
list(REMOVE_ITEM sources ${bound_sources} ${radius_sources})
add_library(paraopt_point_tools STATIC ${sources})
target_link_libraries(paraopt_point_tools PUBLIC paraopt_rows paraopt::bounds)
add_library(paraopt_bound_tools STATIC ${bound_sources})
target_link_libraries(paraopt_bound_tools PUBLIC paraopt_point_tools)
add_library(paraopt_radius_tools STATIC ${radius_sources})
target_link_libraries(paraopt_radius_tools PUBLIC paraopt_bound_tools paraopt::analysis paraopt::search)

# The declarations of the solver and its forecast, without MPI. paraopt-check repeats runs from them.
if(PARAOPT_SOLVER)
    target_link_libraries(paraopt_bound_tools PUBLIC paraopt::coupled)
    target_compile_definitions(paraopt_bound_tools PUBLIC PARAOPT_WITH_SOLVER)
    file(GLOB sources CONFIGURE_DEPENDS solve/*.cpp)
    add_library(paraopt_solve_tool STATIC ${sources})
    target_link_libraries(paraopt_solve_tool PUBLIC paraopt_point_tools paraopt::coupled)
    set(solve_tool paraopt_solve_tool)
    set(solver_parts paraopt::coupled paraopt::solver)
endif()

# Tools run in shell loops, and loading the C++ and OpenMP run-times takes longer than all else that one point needs.
# With static copies first on the link line, the shared ones are dropped as unused.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_SYSTEM_NAME STREQUAL "Linux" AND NOT PARAOPT_SANITIZE
   AND NOT BUILD_SHARED_LIBS)
    find_library(PARAOPT_STATIC_OPENMP libgomp.a HINTS ${CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES})
    find_library(PARAOPT_STATIC_RUNTIME libstdc++.a HINTS ${CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES})
    if(PARAOPT_STATIC_OPENMP AND PARAOPT_STATIC_RUNTIME)
        set(quick_start paraopt::io paraopt::core ${PARAOPT_STATIC_OPENMP} -static-libstdc++
                        -static-libgcc -Wl,--as-needed -Wl,--gc-sections)
    endif()
endif()

# A tool is NAME.cpp, and the folder FOLDER/ if it has one. Its man page and completion come from its options.
function(paraopt_tool name folder)
    set(tool paraopt-${name})
    file(GLOB parts CONFIGURE_DEPENDS ${folder}/*.cpp)
    add_executable(${tool} ${name}.cpp ${parts})
    set_target_properties(${tool} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
    target_link_libraries(${tool} PRIVATE ${ARGN})
    if(NOT CMAKE_CROSSCOMPILING)
        add_custom_command(TARGET ${tool} POST_BUILD VERBATIM
                           COMMAND ${tool} --generate man > ${tool}.1
                           COMMAND ${tool} --generate bash > ${tool}.bash)
    endif()
    set(paraopt_tools ${paraopt_tools} ${tool} PARENT_SCOPE)
endfunction()

paraopt_tool(prop prop paraopt_point_tools paraopt_cli paraopt_rows paraopt::bounds ${quick_start})
paraopt_tool(bound bound paraopt_bound_tools paraopt_point_tools paraopt_cli paraopt_rows ${solver_parts} paraopt::bounds
             ${quick_start})
if(PARAOPT_SOLVER AND quick_start)
    # This copy has no METIS, so that the tool need not load it.
    add_library(paraopt_plain_order OBJECT ${PROJECT_SOURCE_DIR}/src/solver/algebra/nested_dissection.cpp)
    target_link_libraries(paraopt_plain_order PRIVATE paraopt::core paraopt_private)
    target_link_libraries(paraopt-bound PRIVATE paraopt_plain_order)
endif()
foreach(name radius precond design check)
    paraopt_tool(${name} ${name} paraopt_radius_tools ${solve_tool} paraopt_bound_tools paraopt_point_tools paraopt_cli
                 paraopt_rows ${solver_parts} paraopt::analysis paraopt::search paraopt::bounds ${quick_start})
endforeach()
paraopt_tool(plot plot paraopt_cli paraopt_rows ${quick_start})

if(PARAOPT_SOLVER)
    paraopt_tool(forecast forecast paraopt_solve_tool paraopt_cli)
    paraopt_tool(solve launch paraopt_solve_tool paraopt_cli)
    if(PARAOPT_MPI)
        set(MPI_CXX_SKIP_MPICXX ON)
        find_package(MPI QUIET COMPONENTS CXX)
    endif()
    if(PARAOPT_MPI AND MPI_FOUND)
        target_link_libraries(paraopt-solve PRIVATE MPI::MPI_CXX)
        target_compile_definitions(paraopt-solve PRIVATE PARAOPT_WITH_MPI OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
    endif()
endif()
if(PARAOPT_PYTHON)
    add_subdirectory(python)
endif()
set(paraopt_tools ${paraopt_tools} PARENT_SCOPE)
