/* What the two suites share: a problem is a kernel and the tables that it reads. */
#ifndef CUCKOOPT_PROBLEM_H
#define CUCKOOPT_PROBLEM_H

#include <stdatomic.h>
#include <stdbool.h>

#include "cuckoopt.h"
#include "simd/dispatch.h"

enum {
    CK_VECTOR_BYTES = 64,  /* the widest vector */
    CK_SCRATCH_ARRAYS = 4, /* a kernel's working arrays, of one vector per coordinate */
    CK_SCRATCH_SLACK = 10, /* further vectors in each, which a kernel may overrun into */
    CK_NOISE_DRAWS = 2     /* random words used by one noisy evaluation */
};

#define CK_SCRATCH_BYTES(dim) (CK_SCRATCH_ARRAYS * ((dim) + CK_SCRATCH_SLACK) * CK_VECTOR_BYTES)

/* One call of cuckoopt_problem_evaluate. */
typedef struct {
    size_t count;
    const double *x;
    double *values;
    void *scratch; /* CK_SCRATCH_BYTES, aligned for any vector */
    uint64_t seed; /* of this call's noise */
} ck_evaluation;

typedef void ck_problem_kernel(const cuckoopt_problem *problem, const ck_evaluation *call);

struct cuckoopt_problem {
    ck_problem_kernel *kernel;
    int function;
    size_t dim;
    double bound; /* the box is [-bound, bound] in every coordinate */
    double optimum_value;
    bool noisy;
    _Atomic uint64_t seed; /* of the noise still to come */

    /* Rows of one number per coordinate, aligned and padded with zeros to whole vectors. Each
     * suite names its rows, and the first is always the optimum. */
    double *rows;
    size_t stride;
};

enum { CK_ROW_OPTIMUM };

CK_DECLARE_VARIANTS(ck_problem_kernel, ck_cec2013_kernel);
CK_DECLARE_VARIANTS(ck_problem_kernel, ck_classic_kernel);

/* A problem with `rows` rows of zeros, and the one of `kernels` that suits the processor. */
cuckoopt_status ck_problem_create(ck_problem_kernel *const kernels[], int function, size_t dim,
                                  size_t rows, cuckoopt_problem **problem, cuckoopt_error *error);

static inline double *ck_row(const cuckoopt_problem *problem, size_t row) {
    return problem->rows + row * problem->stride;
}

/* The seed with which a new problem would go on with this one's noise from where it stands. */
uint64_t ck_problem_seed(const cuckoopt_problem *problem);

#endif
