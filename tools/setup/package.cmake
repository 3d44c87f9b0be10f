# `cpack`, which makes a Debian package.
set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
if(NOT CPACK_PACKAGE_CONTACT)
    set(CPACK_PACKAGE_CONTACT "The paraopt developers")
endif()
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "convergence analysis and solver for the ParaOpt algorithm")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "ParaOpt solves optimal-control problems in parallel over time. These tools
tell whether it will converge on a problem, and how fast, choose a coarse
propagator for it, and run it. The C++ library behind them is included.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
    "gnuplot-nox | gnuplot, libmatio11, libeigen3-dev, libfftw3-dev, libmetis-dev, libnlopt-dev, zlib1g-dev")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ
                                                WORLD_EXECUTE)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/debian_layout.cmake)
include(CPack)
