# Private ways in to the vector layer, for the tests and the benchmarks.

cdef extern from "probe.h" nogil:
    enum:
        CK_FILL_SLACK

    ctypedef struct ck_stream:
        pass

    ctypedef void (*ck_fill_pointer "ck_fill *")(ck_stream *, double *, size_t) noexcept

    ctypedef struct ck_random_kernels:
        ck_fill_pointer uniform
        ck_fill_pointer normal
        ck_fill_pointer levy

    ctypedef struct ck_simd:
        const ck_random_kernels *random

    ctypedef struct ck_probes:
        bint apply(const char *name, double *x, size_t count)
        double multiply_add(size_t count)
        double rotate(const cuckoopt_problem *cec2013, size_t count)

    cuckoopt_status ck_simd_select(const ck_simd **simd, cuckoopt_error *error)
    const ck_probes *ck_probes_for(const ck_simd *simd)
    void ck_stream_seed(ck_stream *stream, uint64_t seed)


cdef const ck_simd *selected_simd() except NULL:
    cdef const ck_simd *chosen = NULL
    cdef cuckoopt_error error
    check(ck_simd_select(&chosen, &error), &error)
    return chosen


def _vector_function(str name not None, x):
    cdef cnp.ndarray y = as_points(x).copy()
    if not ck_probes_for(selected_simd()).apply(name.encode(), doubles(y), y.size):
        raise ValueError(f"there is no vector function {name!r}")
    return y


def _random_draws(str distribution not None, uint64_t seed, counts):
    """One array for each of `counts`, drawn in turn from one stream."""
    cdef const ck_random_kernels *kernels = selected_simd().random
    cdef ck_fill_pointer[3] fills = [kernels.uniform, kernels.normal, kernels.levy]
    cdef size_t which = ("uniform", "normal", "levy").index(distribution)
    cdef ck_stream stream
    ck_stream_seed(&stream, seed)
    arrays = []
    for count in counts:
        array = new_array(cnp.NPY_DOUBLE, 1, count + CK_FILL_SLACK)
        fills[which](&stream, doubles(array), count)
        arrays.append(array[:count])
    return arrays


def _multiply_add(size_t count):
    ck_probes_for(selected_simd()).multiply_add(count)


def _rotate(CompiledProblem problem not None, size_t count):
    if not problem.name.startswith("cec2013:"):
        raise ValueError("only a CEC2013 problem has a rotation")
    ck_probes_for(selected_simd()).rotate(problem.handle, count)
