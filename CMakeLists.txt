cmake_minimum_required(VERSION 3.21...4.0)
project(cuckoopt VERSION 0.1.0 LANGUAGES C)

option(CUCKOOPT_WERROR "Treat compiler warnings as errors" OFF)
option(CUCKOOPT_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

add_subdirectory(src/core)
if(SKBUILD)
  add_subdirectory(cython)
endif()
