# `cmake --install`, `find_package(paraopt)` and `cpack`.
include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/paraopt)

install(TARGETS paraopt EXPORT paraopt)
install(DIRECTORY include/paraopt TYPE INCLUDE)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)
install(DIRECTORY data/examples DESTINATION ${CMAKE_INSTALL_DATADIR}/paraopt USE_SOURCE_PERMISSIONS)
install(EXPORT paraopt NAMESPACE paraopt:: FILE paraopt-targets.cmake DESTINATION ${config_dir})
write_basic_package_version_file(paraopt-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES tools/setup/paraopt-config.cmake ${PROJECT_BINARY_DIR}/paraopt-config-version.cmake
        DESTINATION ${config_dir})

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The paraopt developers")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuplot-nox | gnuplot, libeigen3-dev, libfftw3-dev, libmetis-dev, zlib1g-dev")
include(CPack)
