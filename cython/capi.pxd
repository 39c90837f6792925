# The C API for Cython: `from cuckoopt.capi cimport ...`. cuckoopt.h documents each name.
#
# Compile with cuckoopt.get_include() on the include path. There is nothing to link: the functions
# are looked up when your module is imported. None of them needs the GIL.

from libc.stdint cimport int64_t, uint64_t


cdef extern from "cuckoopt.h":
    ctypedef enum cuckoopt_status:
        CUCKOOPT_OK
        CUCKOOPT_ERROR_ARGUMENT
        CUCKOOPT_ERROR_MEMORY
        CUCKOOPT_ERROR_FORMAT

    ctypedef struct cuckoopt_error:
        char message[256]

    enum:
        CUCKOOPT_REAL
        CUCKOOPT_INTEGER
        CUCKOOPT_LOG

    ctypedef struct cuckoopt_variable:
        double low
        double high
        unsigned flags

    ctypedef struct cuckoopt_option:
        const char *name
        double value
        const char *word

    ctypedef struct cuckoopt_optimizer
    ctypedef struct cuckoopt_problem


# Functions
cdef cuckoopt_status cuckoopt_simd(const char **name, cuckoopt_error *error) noexcept nogil
cdef cuckoopt_status cuckoopt_create(
    const char *method, size_t dim, const cuckoopt_variable *variables, int64_t budget,
    uint64_t seed, const cuckoopt_option *options, cuckoopt_optimizer **optimizer,
    cuckoopt_error *error) noexcept nogil
cdef void cuckoopt_destroy(cuckoopt_optimizer *optimizer) noexcept nogil
cdef cuckoopt_status cuckoopt_start_from(
    cuckoopt_optimizer *optimizer, size_t count, const double *x,
    cuckoopt_error *error) noexcept nogil
cdef cuckoopt_status cuckoopt_ask(
    cuckoopt_optimizer *optimizer, size_t wanted, int64_t *ids, double *x, size_t *count,
    cuckoopt_error *error) noexcept nogil
cdef cuckoopt_status cuckoopt_ask_pass(
    cuckoopt_optimizer *optimizer, int64_t *ids, double *x, size_t *count,
    cuckoopt_error *error) noexcept nogil
cdef cuckoopt_status cuckoopt_tell(
    cuckoopt_optimizer *optimizer, size_t count, const int64_t *ids, const double *values,
    const double *violations, cuckoopt_error *error) noexcept nogil
cdef cuckoopt_status cuckoopt_add(
    cuckoopt_optimizer *optimizer, size_t count, const double *x, const double *values,
    const double *violations, cuckoopt_error *error) noexcept nogil
cdef cuckoopt_status cuckoopt_cancel(
    cuckoopt_optimizer *optimizer, size_t count, const int64_t *ids,
    cuckoopt_error *error) noexcept nogil
cdef size_t cuckoopt_pending(
    const cuckoopt_optimizer *optimizer, int64_t *ids, double *x) noexcept nogil
cdef int cuckoopt_done(const cuckoopt_optimizer *optimizer) noexcept nogil
cdef int cuckoopt_best(
    const cuckoopt_optimizer *optimizer, double *x, double *value, double *violation) noexcept nogil
cdef size_t cuckoopt_dim(const cuckoopt_optimizer *optimizer) noexcept nogil
cdef size_t cuckoopt_population(const cuckoopt_optimizer *optimizer) noexcept nogil
cdef int64_t cuckoopt_evaluations(const cuckoopt_optimizer *optimizer) noexcept nogil
cdef int64_t cuckoopt_failures(const cuckoopt_optimizer *optimizer) noexcept nogil
cdef int64_t cuckoopt_iterations(const cuckoopt_optimizer *optimizer) noexcept nogil
cdef const char *cuckoopt_state(
    const cuckoopt_optimizer *optimizer, size_t index, double *value) noexcept nogil
cdef size_t cuckoopt_save(
    const cuckoopt_optimizer *optimizer, void *buffer, size_t capacity) noexcept nogil
cdef cuckoopt_status cuckoopt_load(
    const void *data, size_t size, cuckoopt_optimizer **optimizer,
    cuckoopt_error *error) noexcept nogil
cdef cuckoopt_status cuckoopt_cec2013_create(
    int function, size_t dim, const void *data, size_t size, cuckoopt_problem **problem,
    cuckoopt_error *error) noexcept nogil
cdef cuckoopt_status cuckoopt_classic_create(
    int function, size_t dim, int shifted, uint64_t seed, cuckoopt_problem **problem,
    cuckoopt_error *error) noexcept nogil
cdef void cuckoopt_problem_destroy(cuckoopt_problem *problem) noexcept nogil
cdef cuckoopt_status cuckoopt_problem_evaluate(
    cuckoopt_problem *problem, size_t count, const double *x, double *values,
    cuckoopt_error *error) noexcept nogil
cdef size_t cuckoopt_problem_dim(const cuckoopt_problem *problem) noexcept nogil
cdef void cuckoopt_problem_bounds(
    const cuckoopt_problem *problem, double *lower, double *upper) noexcept nogil
cdef double cuckoopt_problem_optimum(const cuckoopt_problem *problem, double *x) noexcept nogil
