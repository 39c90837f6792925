# Adds sources to the core once per instruction set. Each copy is a generated file that includes
# the source, so all share the core's own options and stay in its one target.
function(cuckoopt_vector_sources)
  set(sets generic)
  if(CUCKOOPT_X86_VARIANTS)
    list(APPEND sets avx2 avx512)
  endif()
  set(avx2_options -DCK_SIMD_AVX2 -mavx2 -mfma)
  set(avx512_options -DCK_SIMD_AVX512 -mavx512f -mavx512dq -mfma)
  if(MINGW AND CMAKE_C_COMPILER_ID STREQUAL GNU)
    # GCC spills vectors with aligned moves, to a stack that Windows aligns to 16 bytes only.
    list(APPEND avx2_options -Wa,-muse-unaligned-vector-move)
    list(APPEND avx512_options -Wa,-muse-unaligned-vector-move)
  endif()

  foreach(source IN LISTS ARGN)
    foreach(set IN LISTS sets)
      set(copy "${CMAKE_CURRENT_BINARY_DIR}/${set}/${source}")
      file(CONFIGURE OUTPUT "${copy}" CONTENT "#include \"${CMAKE_CURRENT_SOURCE_DIR}/${source}\"\n")
      target_sources(cuckoopt_core PRIVATE "${copy}")
      set_source_files_properties("${copy}" TARGET_DIRECTORY cuckoopt_core
        PROPERTIES COMPILE_OPTIONS "${${set}_options}")
    endforeach()
  endforeach()
endfunction()

# Asking the compiler, and not the host, keeps cross builds right.
include(CheckSymbolExists)
check_symbol_exists(__x86_64__ "" CUCKOOPT_X86_VARIANTS)

target_sources(cuckoopt_core PRIVATE dispatch.c random.c scalar.c)
cuckoopt_vector_sources(random_kernels.c)
