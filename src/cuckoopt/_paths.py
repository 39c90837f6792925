"""Where the C library's files are installed."""

from pathlib import Path

from cuckoopt import _core

# An editable install keeps what CMake made beside the binding, and not beside this file.
_PREFIX = Path(_core.__file__).parent


def get_include() -> str:
    """The folder of the C header, cuckoopt.h."""
    return str(_PREFIX / "include")


def get_cmake_dir() -> str:
    """The folder of the CMake package: pass it as cuckoopt_DIR, for find_package(cuckoopt)."""
    return str(_PREFIX / "lib" / "cmake" / "cuckoopt")
