# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False
# cython: autotestdict=False
"""The binding to the C core, and the quick paths that keep bare numbers out of Python."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t

cnp.import_array()


cdef extern from "cuckoopt.h" nogil:
    ctypedef enum cuckoopt_status:
        CUCKOOPT_OK
        CUCKOOPT_ERROR_MEMORY

    ctypedef struct cuckoopt_error:
        char message[256]


cdef int check(cuckoopt_status status, const cuckoopt_error *error) except -1:
    if status == CUCKOOPT_OK:
        return 0
    message = error.message.decode(errors="replace")
    raise MemoryError(message) if status == CUCKOOPT_ERROR_MEMORY else ValueError(message)


include "arrays.pxi"
include "problem.pxi"
include "engine_api.pxi"
include "objective.pxi"
include "engine.pxi"
include "colony.pxi"
include "host.pxi"
include "log.pxi"
include "noise.pxi"
include "shortcut.pxi"
include "relay.pxi"
include "steer.pxi"
include "testing.pxi"
