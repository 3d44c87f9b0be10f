# `cmake --install` and `find_package(paraopt)`.
include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/paraopt)

install(TARGETS paraopt ${paraopt_parts} EXPORT paraopt)
install(DIRECTORY include/paraopt TYPE INCLUDE PATTERN detail EXCLUDE)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)
install(DIRECTORY data/examples DESTINATION ${CMAKE_INSTALL_DATADIR}/paraopt USE_SOURCE_PERMISSIONS
        PATTERN __pycache__ EXCLUDE)
install(EXPORT paraopt NAMESPACE paraopt:: FILE paraopt-targets.cmake DESTINATION ${config_dir})
write_basic_package_version_file(paraopt-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES tools/setup/paraopt-config.cmake ${PROJECT_BINARY_DIR}/paraopt-config-version.cmake
        DESTINATION ${config_dir})

if(NOT PARAOPT_TOOLS)
    set(paraopt_tools "")
endif()
foreach(tool ${paraopt_tools})
    install(TARGETS ${tool})
    if(NOT CMAKE_CROSSCOMPILING)
        install(FILES ${PROJECT_BINARY_DIR}/tools/${tool}.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
        install(FILES ${PROJECT_BINARY_DIR}/tools/${tool}.bash RENAME ${tool}
                DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
    endif()
endforeach()

# Shared parts are found from any prefix.
if(BUILD_SHARED_LIBS AND NOT DEFINED CMAKE_INSTALL_RPATH)
    set(origin $<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>)
    file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
    set_target_properties(${paraopt_parts} PROPERTIES INSTALL_RPATH ${origin})
    foreach(tool ${paraopt_tools})
        set_target_properties(${tool} PROPERTIES INSTALL_RPATH ${origin}/${to_libraries})
    endforeach()
endif()
