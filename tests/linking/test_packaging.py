import importlib.metadata
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import cuckoopt
from cuckoopt._optimizer import Options, search_of


def python(*arguments, cwd=None):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)


def test_the_wheel_and_the_cmake_package_have_the_package_version():
    assert importlib.metadata.version("cuckoopt") == cuckoopt.__version__
    cmake = Path(cuckoopt.get_cmake_dir(), "cuckooptConfigVersion.cmake").read_text()
    assert cuckoopt.__version__.startswith(re.search(r'PACKAGE_VERSION "(.+)"', cmake)[1])


def test_the_stub_matches_the_binding(tmp_path):
    pytest.importorskip("mypy")
    # Alone, so that mypy need not read the whole package and every library that it adapts.
    stubs = tmp_path / "cuckoopt"
    stubs.mkdir()
    (stubs / "__init__.pyi").touch()
    (stubs / "_core.pyi").write_text(Path(cuckoopt.__file__).with_name("_core.pyi").read_text())
    done = python("-m", "mypy.stubtest", "--concise", "cuckoopt._core", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr


def test_an_adapter_loads_its_library_at_first_use_and_names_the_extra_without_it():
    program = """
import sys, cuckoopt
libraries = {"gest": "gest_api", "optuna": "optuna", "scipy": "scipy"}
print(sys.modules.keys() & {*libraries.values(), "cffi", "numba"})
for adapter, library in libraries.items():
    sys.modules[library] = None
    try:
        getattr(cuckoopt, adapter)
    except ImportError as error:
        print(f"cuckoopt[{adapter}]" in str(error))
"""
    done = python("-c", program)
    assert done.stdout.split() == ["set()", "True", "True", "True"], done.stderr


def test_a_type_checker_knows_every_keyword_of_minimize():
    own = inspect.signature(cuckoopt.minimize).parameters.keys()
    keywords = set(inspect.signature(cuckoopt.Optimizer).parameters)
    for method in ("auto", "cs", "gfcs", "msscs", "msacs"):
        keywords |= (
            search_of(cuckoopt.Optimizer([(0, 1)], budget=9, method=method)).settings().keys()
        )
    assert keywords - own == Options.__annotations__.keys()
