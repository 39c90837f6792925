# The core under the sanitizers: cmake -S tests/core -B build/sanitized, build, then ctest.
cmake_minimum_required(VERSION 3.21...4.0)
project(cuckoopt_core_tests LANGUAGES C)

set(CUCKOOPT_SANITIZE ON CACHE BOOL "")
set(CUCKOOPT_WERROR ON CACHE BOOL "")
set(CMAKE_C_FLAGS_RELEASE -O1)
add_subdirectory(../.. core EXCLUDE_FROM_ALL)

enable_testing()
foreach(program IN ITEMS problems search)
  add_executable(${program} ${program}.c)
  target_link_libraries(${program} PRIVATE cuckoopt_core)
  add_test(NAME ${program} COMMAND ${program}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/../../src/cuckoopt/data)
endforeach()
