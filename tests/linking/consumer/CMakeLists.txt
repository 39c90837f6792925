cmake_minimum_required(VERSION 3.21)
project(runs LANGUAGES C)

find_package(cuckoopt ${WANTED_VERSION} REQUIRED)

add_executable(runs runs.c)
target_link_libraries(runs PRIVATE cuckoopt::cuckoopt)
target_compile_definitions(runs PRIVATE CEC2013_DIR="${cuckoopt_CEC2013_DIR}")
target_compile_options(runs PRIVATE -std=c99 -Wall -Wextra -Wpedantic -Werror)
