# cython: language_level=3
"""A user's extension: a whole run without the GIL."""

from libc.stdint cimport int64_t, uint64_t

from cuckoopt cimport capi

cdef enum:
    DIM = 4
    NESTS = 12


cdef api double taxicab(const double *x, size_t n) noexcept nogil:
    cdef double total = 0
    cdef size_t j
    for j in range(n):
        total += x[j] - 1 if x[j] > 1 else 1 - x[j]
    return total


cdef capi.cuckoopt_status search(const char *method, int64_t budget, uint64_t seed, double *best_x,
                                 double *best, capi.cuckoopt_error *error) noexcept nogil:
    cdef capi.cuckoopt_variable[DIM] variables
    cdef capi.cuckoopt_option[2] options
    cdef capi.cuckoopt_optimizer *optimizer = NULL
    cdef int64_t[NESTS] ids
    cdef double[NESTS * DIM] x
    cdef double[NESTS] values
    cdef size_t i, count = 0
    for i in range(DIM):
        variables[i] = capi.cuckoopt_variable(-5, 5, capi.CUCKOOPT_REAL)
    options[0] = capi.cuckoopt_option("population", NESTS, NULL)
    options[1].name = NULL

    status = capi.cuckoopt_create(method, DIM, variables, budget, seed, options, &optimizer, error)
    while status == capi.CUCKOOPT_OK and not capi.cuckoopt_done(optimizer):
        status = capi.cuckoopt_ask_pass(optimizer, ids, x, &count, error)
        if status == capi.CUCKOOPT_OK:
            for i in range(count):
                values[i] = taxicab(&x[i * DIM], DIM)
            status = capi.cuckoopt_tell(optimizer, count, ids, values, NULL, error)
    if status == capi.CUCKOOPT_OK:
        capi.cuckoopt_best(optimizer, best_x, best, NULL)
    capi.cuckoopt_destroy(optimizer)
    return status


def run(const char *method, int64_t budget, uint64_t seed):
    cdef capi.cuckoopt_error error
    cdef double[DIM] x
    cdef double value = 0
    with nogil:
        status = search(method, budget, seed, x, &value, &error)
    if status != capi.CUCKOOPT_OK:
        raise ValueError(error.message.decode())
    return x, value
