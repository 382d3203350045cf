include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# Keeps the OpenBLAS that we linked, whichever one the system's alternatives prefer.
set_target_properties(bcdnet_program bcdnet_api PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
if(bundled_libraries)
  set(private_dir ${CMAKE_INSTALL_LIBDIR}/bcdnet)
  install(FILES ${bundled_libraries} DESTINATION ${private_dir})
  file(GLOB arrow_licences ${BCDNET_PYARROW_DIR}-*.dist-info/licenses/*)
  install(FILES ${arrow_licences} DESTINATION ${CMAKE_INSTALL_DOCDIR}/arrow)
  cmake_path(RELATIVE_PATH private_dir BASE_DIRECTORY ${CMAKE_INSTALL_BINDIR}
             OUTPUT_VARIABLE from_program)
  set_property(TARGET bcdnet_program APPEND PROPERTY INSTALL_RPATH $ORIGIN/${from_program})
  set_property(TARGET bcdnet_api APPEND PROPERTY INSTALL_RPATH $ORIGIN/bcdnet)
endif()
install(TARGETS bcdnet_program)
install(TARGETS bcdnet_api bcdnet_predict EXPORT bcdnet
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/bcdnet TYPE INCLUDE)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/bcdnet)
set(version_file ${PROJECT_BINARY_DIR}/bcdnet-config-version.cmake)
write_basic_package_version_file(${version_file} COMPATIBILITY AnyNewerVersion)
install(EXPORT bcdnet NAMESPACE bcdnet:: FILE bcdnet-targets.cmake DESTINATION ${package_dir})
install(FILES cmake/bcdnet-config.cmake ${version_file} DESTINATION ${package_dir})

install(DIRECTORY configs examples launch DESTINATION ${CMAKE_INSTALL_DATADIR}/bcdnet
        OPTIONAL USE_SOURCE_PERMISSIONS
        REGEX "/launch/(quickstart.sh|packages.txt|lib/setup.sh|lib/rootless.sh|lib/simulation.sh|platforms|spack)$" EXCLUDE)  # these build the source
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC OPTIONAL)
install(FILES LICENSE TYPE DOC RENAME copyright)
install(FILES ${PROJECT_BINARY_DIR}/manual/bcdnet.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/manual/bcdnet.bash RENAME bcdnet
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
