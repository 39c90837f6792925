"""Function pointers as objectives."""

import ctypes
import gc
import itertools
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from ctypes import CFUNCTYPE, POINTER, c_double, c_float, c_int, c_short, c_size_t, c_void_p

import cffi
import numba
import numpy as np
import pytest
from numba import types
from scipy import LowLevelCallable

import cuckoopt
from cuckoopt._optimizer import Search

BOX = [(-5, 5)] * 3
DOUBLES = POINTER(c_double)
C_TYPES = {"double *x": DOUBLES, "int n": c_int, "size_t n": c_size_t, "void *data": c_void_p}
SHAPES = [
    (*pair, *rest)
    for size in ("int n", "size_t n")
    for pair in itertools.permutations(("double *x", size))
    for rest in ((), ("void *data",))
]
SOURCE = """
#include <math.h>
#include <stddef.h>

static double taxicab(double *x, size_t n, double *centre) {
    double total = 0;
    for (size_t j = 0; j < n; j++) total += fabs(x[j] - (centre ? *centre : 1));
    x[0] = 99;
    return total;
}
double half_fails(double *x, size_t n) { return x[0] > 0 ? NAN : taxicab(x, n, NULL); }
""" + "".join(
    f"double f{i}({', '.join(shape)}) {{ return taxicab(x, n, {'data' * len(shape[2:]) or 0}); }}\n"
    for i, shape in enumerate(SHAPES)
)
each_shape = pytest.mark.parametrize("i", range(len(SHAPES)), ids=[", ".join(s) for s in SHAPES])


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("compiled") / "objectives.so"
    command = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", path]
    subprocess.run(command, input=SOURCE, text=True, check=True)
    return str(path)


def declared(library, name="f4", argtypes=(DOUBLES, c_size_t), restype=c_double):
    function = ctypes.CDLL(library)[name]
    function.argtypes, function.restype = argtypes, restype
    return function


def taxicab(x, centre=1):
    return sum(abs(x - centre))


def outcome(fun, space=BOX, **options):
    result = cuckoopt.minimize(
        fun, space, **{"budget": 400, "method": "msscs", "seed": 1} | options
    )
    return result.x.tolist(), result.fun, result.nfev, result.nfail


@each_shape
def test_ctypes_cffi_and_scipy_give_the_same_bits_as_python(library, i):
    from_ctypes = declared(library, f"f{i}", [C_TYPES[argument] for argument in SHAPES[i]])
    ffi = cffi.FFI()
    ffi.cdef(f"double f{i}({', '.join(SHAPES[i])});")
    opened = ffi.dlopen(library)
    from_cffi = getattr(opened, f"f{i}")
    expected = outcome(taxicab)
    for function in (from_ctypes, from_cffi):
        assert outcome(function) == expected
        assert outcome(LowLevelCallable(function)) == expected

    centre = c_double(-2)
    with_data = LowLevelCallable(from_ctypes, ctypes.cast(ctypes.pointer(centre), c_void_p))
    if "void *data" in SHAPES[i]:
        assert outcome(with_data) == outcome(lambda x: taxicab(x, -2))
    else:
        with pytest.raises(TypeError, match="user_data needs"):
            outcome(with_data)


def test_a_numba_cfunc_gives_the_same_bits_with_no_python_call_per_evaluation():
    @numba.cfunc(types.double(types.CPointer(types.double), types.intp))
    def compiled(x, n):
        total = 0.0
        for j in range(n):
            total += abs(x[j] - 1)
        return total

    assert outcome(compiled) == outcome(taxicab)
    events = []
    sys.setprofile(lambda *event: events.append(None))
    try:
        evaluations = outcome(compiled, budget=500_000)[2]
    finally:
        sys.setprofile(None)
    assert len(events) < evaluations / 100


def test_an_ndpointer_is_a_pointer_to_its_dtype(library):
    doubles, floats = (np.ctypeslib.ndpointer(kind) for kind in (np.float64, np.float32))
    assert outcome(declared(library, argtypes=(doubles, c_size_t))) == outcome(taxicab)
    with pytest.raises(TypeError, match="signature must be"):
        outcome(declared(library, argtypes=(floats, c_size_t)))


def test_nan_is_a_failed_evaluation(library):
    result = outcome(declared(library, "half_fails"))
    assert result == outcome(lambda x: np.nan if x[0] > 0 else taxicab(x))
    assert result[3] > 0


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.filterwarnings("ignore:the space has only")
def test_a_named_space_arrives_as_coordinates(library, workers):
    space = {"a": cuckoopt.Integer(-9, 9), "b": cuckoopt.Choice(["x", "y", "z"])}
    result = cuckoopt.minimize(
        declared(library), space, budget=300, method="cs", seed=1, workers=workers
    )
    assert result.params == {"a": 1, "b": "y"}


def test_writing_to_the_point_does_not_reach_the_log(library, tmp_path):
    with cuckoopt.ioh.Logger(tmp_path / "log", store_positions=True) as logger:
        outcome(declared(library), logger=logger)
    (log,) = tmp_path.glob("log/**/*.dat")
    assert abs(np.loadtxt(log, skiprows=1)[:, -3:]).max() <= 5


def test_a_checkpoint_resumes(library, tmp_path):
    path = tmp_path / "run"
    stopped = outcome(declared(library), checkpoint=path, callback=lambda result: result.nfev > 99)
    assert stopped[2] < 400
    assert outcome(declared(library), checkpoint=path) == outcome(taxicab)


def test_workers_are_threads_that_run_at_once():
    meeting, met = threading.Barrier(2, timeout=60), set()

    @CFUNCTYPE(c_double, DOUBLES, c_int)
    def meet(x, n):
        if threading.get_ident() not in met:
            meeting.wait()
            met.add(threading.get_ident())
        return taxicab(np.array(x[:n]))

    assert outcome(meet, workers=2, whole_passes=True) == outcome(taxicab)
    assert len(met) == 2


def test_an_executor_must_stay_in_this_process(library):
    with ThreadPoolExecutor(2) as threads:
        options = {"executor": threads, "workers": 2, "whole_passes": True}
        assert outcome(declared(library), **options) == outcome(taxicab)
        assert threads.submit(int).result() == 0
    with ProcessPoolExecutor(1) as processes, pytest.raises(TypeError, match="leave this process"):
        outcome(declared(library), executor=processes)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_the_run(library, workers):
    program = f"""
import ctypes, cuckoopt, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
f = ctypes.CDLL({library!r}).f4
f.argtypes, f.restype = [ctypes.POINTER(ctypes.c_double), ctypes.c_size_t], ctypes.c_double
cuckoopt.minimize(f, [(0, 1)], budget=1e15, method="cs", workers={workers}, progress=True)
"""
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE) as process:
        try:
            for _ in range(2):  # the bar's second drawing comes from inside the run
                while process.stderr.read(1) not in b"\r":
                    pass
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()


@pytest.mark.parametrize(
    "prototype",
    [
        (c_double, c_double),
        (c_double, DOUBLES),
        (c_float, DOUBLES, c_int),
        (None, DOUBLES, c_int),
        (c_int, DOUBLES, c_int),
        (c_double, POINTER(c_float), c_int),
        (c_double, POINTER(DOUBLES), c_int),
        (c_double, c_void_p, c_int),
        (c_double, DOUBLES, c_short),
        (c_double, DOUBLES, POINTER(c_int)),
        (c_double, DOUBLES, c_int, c_double),
        (c_double, DOUBLES, c_int, c_void_p, c_void_p),
        (c_double,),
    ],
)
def test_a_wrong_signature_is_refused(prototype):
    function = CFUNCTYPE(*prototype)(lambda *_: pytest.fail("it was called"))
    for form in (function, LowLevelCallable(function)):
        with pytest.raises(TypeError, match=r"signature must be double \(double \*x, size_t n\)"):
            outcome(form)


@pytest.mark.parametrize(
    "c_type", ["float(*)(double *, int)", "double(*)(double *, int, ...)", "double *"]
)
def test_a_wrong_cffi_type_is_refused(c_type):
    with pytest.raises(TypeError, match="signature must be"):
        outcome(cffi.FFI().cast(c_type, 0))


@pytest.mark.parametrize("size", ["int_fast32_t", "uint_least32_t", "intmax_t", "long long int"])
def test_every_spelling_of_a_size_is_taken(size):
    function = cffi.FFI().callback(
        f"double(double *, {size})", lambda x, n: taxicab(np.array(list(x[0:n])))
    )
    assert outcome(function) == outcome(LowLevelCallable(function)) == outcome(taxicab)


@pytest.mark.parametrize("signature", ["float64(float64)", "float64(float64[:])"])
def test_a_wrong_numba_signature_is_refused(signature):
    with pytest.raises(TypeError, match="signature must be"):
        outcome(numba.cfunc(signature)(lambda x: 0.0))


def test_a_function_that_cannot_be_called_safely_is_refused(library):
    with pytest.raises(TypeError, match="argtypes and restype"):
        outcome(ctypes.CDLL(library).f4)
    with pytest.raises(TypeError, match="without the GIL"):
        outcome(ctypes.PYFUNCTYPE(c_double, DOUBLES, c_int)(lambda x, n: 0))
    for null in (
        CFUNCTYPE(c_double, DOUBLES, c_int)(),
        cffi.FFI().cast("double(*)(const double *, unsigned)", 0),
    ):
        with pytest.raises(ValueError, match="null pointer"):
            outcome(null)


def test_a_run_is_freed_with_its_result():
    gc.disable()
    try:
        gc.collect()
        cuckoopt.minimize(cuckoopt.cec2013(1, 2), budget=99, method="cs")
        alive = [search for search in gc.get_objects() if type(search) is Search]
        assert not [search for search in alive if search.evaluations == 99]
    finally:
        gc.enable()
