find_package(Python REQUIRED COMPONENTS Interpreter Development.Module NumPy)
find_package(Cython MODULE REQUIRED)
include(UseCython)

cython_transpile(_core.pyx LANGUAGE C OUTPUT_VARIABLE core_c)
python_add_library(_core MODULE "${core_c}" WITH_SOABI)
target_link_libraries(_core PRIVATE cuckoopt_core Python::NumPy)
target_compile_definitions(_core PRIVATE NPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION)
install(TARGETS _core DESTINATION .)
