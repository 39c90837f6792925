#include "problems/problem.h"

#include <stdlib.h>
#include <string.h>

#include "error.h"

#ifdef _WIN32
#include <malloc.h>
#define allocate_vectors(bytes) _aligned_malloc(bytes, CK_VECTOR_BYTES)
#define free_vectors _aligned_free
#else
#define allocate_vectors(bytes) aligned_alloc(CK_VECTOR_BYTES, bytes)
#define free_vectors free
#endif

enum {
    ROW_MULTIPLE = CK_VECTOR_BYTES / sizeof(double),
    OVERREAD = 4 * ROW_MULTIPLE, /* a rotation reads this far past the last row */
    MAX_DIM_ON_STACK = 100
};

cuckoopt_status ck_problem_create(ck_problem_kernel *const kernels[], int function, size_t dim,
                                  size_t rows, cuckoopt_problem **problem, cuckoopt_error *error) {
    if (!problem) return ck_refuse(error, "problem must not be NULL");
    const ck_simd *simd;
    cuckoopt_status status = ck_simd_select(&simd, error);
    if (status != CUCKOOPT_OK) return status;

    size_t stride = (dim + ROW_MULTIPLE - 1) / ROW_MULTIPLE * ROW_MULTIPLE;
    size_t bytes = (rows * stride + OVERREAD) * sizeof(double);
    cuckoopt_problem *made = malloc(sizeof *made);
    double *tables = allocate_vectors(bytes);
    if (!made || !tables) {
        free(made);
        free_vectors(tables);
        return ck_out_of_memory(error);
    }
    memset(tables, 0, bytes);
    *made = (cuckoopt_problem){.kernel = kernels[simd->set],
                               .function = function,
                               .dim = dim,
                               .rows = tables,
                               .stride = stride};
    *problem = made;
    return CUCKOOPT_OK;
}

void cuckoopt_problem_destroy(cuckoopt_problem *problem) {
    if (problem) free_vectors(problem->rows);
    free(problem);
}

cuckoopt_status cuckoopt_problem_evaluate(cuckoopt_problem *problem, size_t count, const double *x,
                                          double *values, cuckoopt_error *error) {
    if (!problem) return ck_refuse(error, "problem must not be NULL");
    if (count == 0) return CUCKOOPT_OK;
    if (!x || !values) return ck_refuse(error, "x and values must not be NULL");
    size_t bytes;
    if (__builtin_mul_overflow(count, problem->dim * sizeof *x, &bytes))
        return ck_refuse(error, "%zu points cannot fit in memory", count);

    /* The scratch belongs to the call, so that threads can share the problem. */
    _Alignas(CK_VECTOR_BYTES) double stack[CK_SCRATCH_BYTES(MAX_DIM_ON_STACK) / sizeof(double)];
    ck_evaluation call = {.count = count, .x = x, .values = values, .scratch = stack};
    if (problem->dim > MAX_DIM_ON_STACK) {
        call.scratch = allocate_vectors(CK_SCRATCH_BYTES(problem->dim));
        if (!call.scratch) return ck_out_of_memory(error);
    }
    if (problem->noisy)
        call.seed = atomic_fetch_add(&problem->seed, CK_SPLITMIX_STEP * CK_NOISE_DRAWS * count);

    problem->kernel(problem, &call);
    if (call.scratch != stack) free_vectors(call.scratch);
    return CUCKOOPT_OK;
}

size_t cuckoopt_problem_dim(const cuckoopt_problem *problem) {
    return problem->dim;
}

void cuckoopt_problem_bounds(const cuckoopt_problem *problem, double *lower, double *upper) {
    for (size_t i = 0; i < problem->dim; i++) {
        lower[i] = -problem->bound;
        upper[i] = problem->bound;
    }
}

double cuckoopt_problem_optimum(const cuckoopt_problem *problem, double *x) {
    if (x) memcpy(x, ck_row(problem, CK_ROW_OPTIMUM), problem->dim * sizeof *x);
    return problem->optimum_value;
}

uint64_t ck_problem_seed(const cuckoopt_problem *problem) {
    return problem->seed;
}
