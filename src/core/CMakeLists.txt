if(NOT CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "cuckoopt needs GCC or Clang, for their vector extensions. "
    "On Windows, put the gcc of MinGW-w64 (UCRT) on PATH, and set CC=gcc")
endif()

# The core as a static library: the Python binding links it, so it has no library to find.
add_library(cuckoopt_core STATIC codec.c error.c)
set_target_properties(cuckoopt_core PROPERTIES
  C_STANDARD 11 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF
  C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)
target_include_directories(cuckoopt_core PUBLIC include .)
target_compile_definitions(cuckoopt_core PRIVATE CUCKOOPT_BUILDING)
if(MINGW)
  # Windows' own fma must come before MinGW's, which does not round correctly.
  target_link_libraries(cuckoopt_core PUBLIC ucrt)
  target_link_options(cuckoopt_core PUBLIC -static-libgcc)
elseif(NOT WIN32)
  target_link_libraries(cuckoopt_core PUBLIC m)
endif()

# With contraction off, every processor rounds at the same places and gives the same bits. The
# other two flags change no value: they let sqrt and comparisons be vectorised.
target_compile_options(cuckoopt_core PRIVATE
  -ffp-contract=off -fno-math-errno -fno-trapping-math
  -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes
  $<$<BOOL:${CUCKOOPT_WERROR}>:-Werror>)

if(MINGW)
  target_compile_options(cuckoopt_core PRIVATE -Wno-float-conversion) # its own isnan sets it off
endif()

if(CUCKOOPT_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(cuckoopt_core PUBLIC ${sanitizers} -g)
  target_link_options(cuckoopt_core PUBLIC ${sanitizers})
endif()

add_subdirectory(simd)
add_subdirectory(problems)
add_subdirectory(colony)
add_subdirectory(methods)
add_subdirectory(search)
cuckoopt_vector_sources(probe.c)
