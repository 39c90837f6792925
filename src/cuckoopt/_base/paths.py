"""Where the C library's files are installed."""

import os

from cuckoopt import _core

# An editable install keeps what CMake made beside the binding, and not beside this file.
_PREFIX = os.path.dirname(_core.__file__)


def get_include() -> str:
    """The folder of the C header, cuckoopt.h."""
    return os.path.join(_PREFIX, "include")


def get_cmake_dir() -> str:
    """The folder of the CMake package: pass it as cuckoopt_DIR, for find_package(cuckoopt)."""
    return os.path.join(_PREFIX, "lib", "cmake", "cuckoopt")
