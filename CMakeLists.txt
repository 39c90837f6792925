cmake_minimum_required(VERSION 3.21...4.0)

file(STRINGS src/cuckoopt/__init__.py version_line REGEX "^__version__ = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(cuckoopt VERSION ${version} LANGUAGES C)

option(CUCKOOPT_WERROR "Treat compiler warnings as errors" OFF)
option(CUCKOOPT_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

# SKBUILD alone is also set when another project's wheel takes this one as a subdirectory.
string(COMPARE EQUAL "${SKBUILD_PROJECT_NAME}" cuckoopt building_wheel)

add_subdirectory(src/core)
include(cmake/library.cmake)
if(building_wheel)
  add_subdirectory(cython)
endif()
