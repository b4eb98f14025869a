if(SKBUILD)
  install(TARGETS shieldsmith_cli RUNTIME DESTINATION "${SKBUILD_SCRIPTS_DIR}")
  install(TARGETS shieldsmith_python LIBRARY DESTINATION shieldsmith)
  return()
endif()

include(CMakePackageConfigHelpers)
set(config_dir "${CMAKE_INSTALL_LIBDIR}/cmake/shieldsmith")
install(TARGETS shieldsmith_cli)
install(TARGETS shieldsmith EXPORT shieldsmith-targets)
install(EXPORT shieldsmith-targets NAMESPACE shieldsmith:: DESTINATION "${config_dir}")
install(DIRECTORY kernels engine experiments DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/shieldsmith"
        FILES_MATCHING PATTERN "*.h" PATTERN "*-inl.h" EXCLUDE PATTERN "thrust_*" EXCLUDE
                       PATTERN worlds EXCLUDE
                       PATTERN tables EXCLUDE)
install(FILES shieldsmith.h DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/shieldsmith")
install(DIRECTORY experiments DESTINATION "${CMAKE_INSTALL_DATADIR}/shieldsmith"
        FILES_MATCHING PATTERN "*.toml" PATTERN "*.world" PATTERN "*.csv")

configure_package_config_file(cmake/shieldsmith-config.cmake.in shieldsmith-config.cmake
                              INSTALL_DESTINATION "${config_dir}")
write_basic_package_version_file(shieldsmith-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/shieldsmith-config.cmake"
              "${PROJECT_BINARY_DIR}/shieldsmith-config-version.cmake"
        DESTINATION "${config_dir}")
