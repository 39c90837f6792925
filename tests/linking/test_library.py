"""The installed header, library, CMake package and .pxd, as another project uses them."""

import ctypes
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import scipy

import cuckoopt
import cuckoopt.capi

CONSUMER = Path(__file__).parent / "consumer"
PUBLISHED = ["cs", "gfcs", "msscs", "msacs"]
METHODS = ["auto", *PUBLISHED]
PREFIX = Path(cuckoopt.get_include()).parent
HEADER = PREFIX / "include" / "cuckoopt.h"
PATH = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]

only_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads ELF files")


def output(*command, cwd=None):
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | {"PATH": PATH}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def prototypes(pattern, text):
    return {" ".join(found.split()).replace("( ", "(") for found in re.findall(pattern, text, re.S)}


def declared():
    return prototypes(r"\nCUCKOOPT_API (.*?);", HEADER.read_text())


def exported(library):
    lines = output("nm", "--dynamic", "--defined-only", library).splitlines()
    return {line.split()[-1] for line in lines}


def test_a_c_program_gets_the_same_bits_as_python(tmp_path):
    found = [f"-Dcuckoopt_DIR={cuckoopt.get_cmake_dir()}", "-DWANTED_VERSION=0.1"]
    output("cmake", "-S", CONSUMER, "-B", tmp_path, *found)
    output("cmake", "--build", tmp_path)
    from_c = output(tmp_path / "runs", *METHODS).splitlines()
    assert len(from_c) == len(METHODS) * (28 + 24)
    assert from_c == output(sys.executable, CONSUMER / "runs.py", *METHODS).splitlines()

    refused = subprocess.run([tmp_path / "runs", "simplex"], capture_output=True, text=True)
    assert refused.stderr.startswith("error -1: unknown method 'simplex'")


def test_a_cython_extension_links_nothing_and_gets_the_same_bits(tmp_path):
    shutil.copy(CONSUMER / "loop.pyx", tmp_path)
    output(sys.executable, "-m", "cython", "loop.pyx", cwd=tmp_path)
    includes = [f"-I{sysconfig.get_path('include')}", f"-I{cuckoopt.get_include()}"]
    linker = sysconfig.get_config_var("LDSHARED").split()
    output(*linker, "-fPIC", *includes, "loop.c", "-o", "loop.so", cwd=tmp_path)
    spec = importlib.util.spec_from_file_location("loop", tmp_path / "loop.so")
    loop = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(loop)

    for method in PUBLISHED:
        for fun in (lambda x: sum(abs(x - 1)), scipy.LowLevelCallable.from_cython(loop, "taxicab")):
            result = cuckoopt.minimize(
                fun, [(-5, 5)] * 4, budget=500, method=method, seed=3, population=12
            )
            assert loop.run(method.encode(), 500, 3) == (result.x.tolist(), result.fun)
    with pytest.raises(ValueError, match="budget must be from 1"):
        loop.run(b"cs", 0, 3)


def test_the_pxd_declares_each_function_as_the_header_does():
    pxd = (PREFIX / "capi.pxd").read_text()
    assert prototypes(r"\ncdef (?!extern)(.*?) noexcept nogil", pxd) == declared()
    constants = r"\bCUCKOOPT_(?!API|BUILDING|H\b|SIMD)\w+"
    assert set(re.findall(constants, pxd)) == set(re.findall(constants, HEADER.read_text()))


def test_the_header_is_valid_cpp():
    output("c++", "-x", "c++", "-fsyntax-only", "-Wall", "-Wpedantic", "-Werror", HEADER)


@only_linux
def test_the_library_exports_the_header_and_nothing_else():
    names = {re.search(r"cuckoopt_\w+(?=\()", prototype)[0] for prototype in declared()}
    assert "cuckoopt_ask" in names
    assert exported(PREFIX / "lib" / "libcuckoopt.so") == names


@only_linux
def test_an_extension_exports_only_its_entry_point():
    assert exported(cuckoopt._core.__file__) == {"PyInit__core"}
    assert exported(cuckoopt.capi.__file__) == {"PyInit_capi"}


def test_checkpoints_pass_between_python_and_c(tmp_path):
    library = ctypes.CDLL(next(PREFIX.glob("lib/libcuckoopt.*")))
    library.cuckoopt_save.restype = ctypes.c_size_t
    optimizer = cuckoopt.MSSCS([(-5, 5)] * 3, budget=500, seed=1)
    batch = optimizer.ask()
    optimizer.tell(batch, batch.x.sum(axis=1))
    optimizer.save(tmp_path / "from_python")

    data, handle = (tmp_path / "from_python").read_bytes(), ctypes.c_void_p()
    cut_short = ctypes.c_size_t(len(data) - 1)
    assert library.cuckoopt_load(data, cut_short, ctypes.byref(handle), None) == -3
    assert library.cuckoopt_load(data, ctypes.c_size_t(len(data)), ctypes.byref(handle), None) == 0
    buffer = ctypes.create_string_buffer(library.cuckoopt_save(handle, None, ctypes.c_size_t(0)))
    library.cuckoopt_save(handle, buffer, ctypes.c_size_t(len(buffer)))
    library.cuckoopt_destroy(handle)
    (tmp_path / "from_c").write_bytes(buffer.raw)
    assert cuckoopt.load(tmp_path / "from_c").ask().x.tobytes() == optimizer.ask().x.tobytes()
