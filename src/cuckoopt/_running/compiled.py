"""Objectives that the C loop calls without Python: built-in problems and function pointers."""

import ctypes
import re
import sys
from typing import Any, TypeAlias

from cuckoopt import _core

_Pointer: TypeAlias = tuple[str, int, int]  # a signature, a function's address, and its data's

# The spellings of C, ctypes, cffi and Cython, once `_plain` has dropped the sign.
_INTEGER_BYTES = {
    "int": ctypes.sizeof(ctypes.c_int),
    **dict.fromkeys(("int32_t", "int_least32_t"), 4),
    **dict.fromkeys(("int64_t", "int_least64_t", "int_fast64_t", "intmax_t"), 8),
    # These are narrower with some C libraries, which then read the low half of the same register.
    **dict.fromkeys(("int_fast16_t", "int_fast32_t"), 8),
    **dict.fromkeys(("long", "longint"), ctypes.sizeof(ctypes.c_long)),
    **dict.fromkeys(("longlong", "longlongint"), ctypes.sizeof(ctypes.c_longlong)),
    **dict.fromkeys(
        ("size_t", "ssize_t", "Py_ssize_t", "intptr_t", "ptrdiff_t", "npy_intp"),
        ctypes.sizeof(ctypes.c_size_t),
    ),
}


def compiled_form(fun: Any) -> _core.Objective | None:
    """The objective as the C loop can call it, if it has such a form."""
    if isinstance(fun, _core.CompiledProblem):
        # A subclass with its own __call__ is Python code, and means that code to run.
        is_plain = type(fun).__call__ is _core.CompiledProblem.__call__
        return _core.problem_objective(fun) if is_plain else None
    for module, name, pointer_of in (
        ("numba.core.ccallback", "CFunc", _from_numba),
        ("ctypes", "_CFuncPtr", _from_ctypes),
        ("_cffi_backend", "_CDataBase", _from_cffi),
        ("scipy._lib._ccallback", "LowLevelCallable", _from_scipy),
    ):
        # A library that the caller has not imported can't have made it.
        if isinstance(fun, getattr(sys.modules.get(module), name, ())):
            return _objective(fun, *pointer_of(fun))
    return None


def _objective(owner: object, signature: str, address: int, data: int) -> _core.Objective:
    types = [_plain(part) for part in re.split("[(,]", signature.removesuffix(")"))]
    match types:
        case ["double", "double*", size, *rest] | ["double", size, "double*", *rest] if (
            size in _INTEGER_BYTES and rest in ([], ["void*"])
        ):
            if not address:
                raise ValueError("the compiled objective is a null pointer")
            if data and not rest:
                raise TypeError(f"user_data needs a last void * argument, in {signature}")
            wide_size = _INTEGER_BYTES[size] > _INTEGER_BYTES["int"]
            return _core.function_objective(
                address, data, types[1] == size, wide_size, bool(rest), owner
            )
    raise _wrong_signature(signature)


def _plain(c_type: str) -> str:
    """A C type without spaces, qualifiers or a sign: none of them changes the call."""
    bare = re.sub(r"\b(const|signed|unsigned)\b|\s", "", c_type)
    return re.sub("^u(?=int|long)", "", bare) or ("int" if "signed" in c_type else "")


def _wrong_signature(signature: str) -> TypeError:
    return TypeError(
        "a compiled objective's signature must be double (double *x, size_t n) or double "
        "(size_t n, double *x), where n may also be an int, and a void *data may come last; "
        f"not {signature}"
    )


def _from_numba(fun: Any) -> _Pointer:
    try:
        function = fun.ctypes
    except TypeError as error:
        raise _wrong_signature(f"one that C lacks ({error})") from None
    return _from_ctypes(function)


def _from_ctypes(fun: Any) -> _Pointer:
    if fun.argtypes is None:
        raise _wrong_signature("an undeclared one: set the function's argtypes and restype")
    if fun._flags_ & ctypes._FUNCFLAG_PYTHONAPI:  # type: ignore[attr-defined]
        raise TypeError("a compiled objective runs without the GIL: use CDLL or CFUNCTYPE")
    arguments = ", ".join(map(_ctypes_name, fun.argtypes))
    address = ctypes.cast(fun, ctypes.c_void_p).value or 0
    return f"{_ctypes_name(fun.restype)} ({arguments})", address, 0


def _ctypes_name(kind: Any) -> str:
    if kind is None:
        return "void"
    if kind is ctypes.c_void_p:
        return "void *"
    if getattr(kind, "_dtype_", None) == "float64":  # from numpy.ctypeslib.ndpointer
        return "double *"
    if isinstance(kind, type) and issubclass(kind, ctypes._Pointer):
        return f"{_ctypes_name(kind._type_)} *"
    return str(getattr(kind, "__name__", kind)).removeprefix("c_")


def _from_cffi(fun: Any) -> _Pointer:
    ffi = sys.modules["_cffi_backend"].FFI()
    kind = ffi.typeof(fun)
    if kind.kind != "function":
        raise _wrong_signature(kind.cname)
    return kind.cname.replace("(*)", " ", 1), int(ffi.cast("uintptr_t", fun)), 0


def _from_scipy(fun: Any) -> _Pointer:
    capsule = tuple.__getitem__(fun, 0)  # as SciPy's own C code reads it
    return fun.signature, *_core.capsule_contents(capsule)
