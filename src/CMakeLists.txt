file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(paraopt STATIC ${sources})
add_library(paraopt::paraopt ALIAS paraopt)
set_target_properties(paraopt PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_features(paraopt PUBLIC cxx_std_20)
target_include_directories(paraopt PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                          $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(paraopt PUBLIC Eigen3::Eigen
                              PRIVATE $<BUILD_INTERFACE:paraopt_private> OpenMP::OpenMP_CXX ZLIB::ZLIB ${FFTW_LIBRARY})

find_library(METIS_LIBRARY metis)
find_path(METIS_INCLUDE_DIR metis.h)
if(METIS_LIBRARY AND METIS_INCLUDE_DIR)
    target_include_directories(paraopt SYSTEM PRIVATE ${METIS_INCLUDE_DIR})
    target_link_libraries(paraopt PRIVATE ${METIS_LIBRARY})
    target_compile_definitions(paraopt PRIVATE PARAOPT_WITH_METIS)
endif()

# It sets a macro before its first include.
set_source_files_properties(support/format.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The triangular solves are bound by multiply-adds.
set_source_files_properties(solver/algebra/ldu.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
