# The shared library, and what is installed for it: the header, a CMake package and CEC2013's data.

add_library(cuckoopt SHARED $<TARGET_OBJECTS:cuckoopt_core>)
add_library(cuckoopt::cuckoopt ALIAS cuckoopt)
target_link_libraries(cuckoopt PRIVATE cuckoopt_core) # for its link options
target_include_directories(cuckoopt INTERFACE
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/src/core/include>")

if(building_wheel)
  # A wheel can't hold symbolic links, so there the library has one name, with no version.
  set(CMAKE_INSTALL_LIBDIR lib)
  set(CMAKE_INSTALL_BINDIR .) # Windows looks for a DLL beside the module that needs it
  set(CMAKE_INSTALL_INCLUDEDIR include)
  set(cec2013_dir data/cec2013)
else()
  include(GNUInstallDirs)
  set(cec2013_dir "${CMAKE_INSTALL_DATADIR}/cuckoopt/cec2013")
  set_target_properties(cuckoopt PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
endif()
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/cuckoopt")

include(CMakePackageConfigHelpers)
configure_package_config_file(cmake/cuckooptConfig.cmake.in cuckooptConfig.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS cec2013_dir)
write_basic_package_version_file(cuckooptConfigVersion.cmake COMPATIBILITY SameMajorVersion)

install(TARGETS cuckoopt EXPORT cuckooptTargets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(FILES src/core/include/cuckoopt.h TYPE INCLUDE)
install(DIRECTORY src/cuckoopt/data/cec2013/ DESTINATION "${cec2013_dir}")
install(EXPORT cuckooptTargets NAMESPACE cuckoopt:: DESTINATION "${package_dir}")
install(FILES
  "${PROJECT_BINARY_DIR}/cuckooptConfig.cmake" "${PROJECT_BINARY_DIR}/cuckooptConfigVersion.cmake"
  DESTINATION "${package_dir}")
