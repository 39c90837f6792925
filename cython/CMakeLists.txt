find_package(Python REQUIRED COMPONENTS Interpreter Development.Module NumPy)
find_package(Cython MODULE REQUIRED)
include(UseCython)
set(CMAKE_C_VISIBILITY_PRESET hidden)
if(MINGW)
  add_compile_definitions(MS_WIN64=) # older Pythons define it only for Microsoft's compiler
endif()

cython_transpile(_core.pyx LANGUAGE C OUTPUT_VARIABLE core_c
  CYTHON_ARGS --module-name cuckoopt._core)
python_add_library(_core MODULE "${core_c}" WITH_SOABI)
target_link_libraries(_core PRIVATE cuckoopt_core Python::NumPy)
target_compile_definitions(_core PRIVATE NPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION)

# Were the core's symbols exported, another copy of the library in the process could replace them.
if(APPLE)
  target_link_options(_core PRIVATE LINKER:-exported_symbol,_PyInit__core)
elseif(NOT WIN32)
  target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
endif()

# cuckoopt.capi hands the shared library's functions to the modules that cimport them. Its source
# declares those of capi.pxd again as external, which makes them the library's own, with no wrapper.
file(READ capi.pxd pxd)
string(REGEX REPLACE "^.*\n# Functions" "" functions "${pxd}")
string(REPLACE "\n" "\n    " functions "${functions}")
file(CONFIGURE OUTPUT capi.pyx CONTENT "cdef extern from \"cuckoopt.h\":${functions}")
configure_file(capi.pxd capi.pxd COPYONLY)
cython_transpile("${CMAKE_CURRENT_BINARY_DIR}/capi.pyx" LANGUAGE C OUTPUT_VARIABLE capi_c)
python_add_library(capi MODULE "${capi_c}" WITH_SOABI)
target_link_libraries(capi PRIVATE cuckoopt)
set_target_properties(capi PROPERTIES
  INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>/lib")

install(TARGETS _core capi DESTINATION .)
install(FILES capi.pxd DESTINATION .)
