/* Building a problem of the MSACS paper: its box, its dimensions and its optimum. */
#include "problems/classic.h"

#include <math.h>

#include "error.h"

enum { MAX_DIM = 10000, LAST_TEN_DIMENSIONAL = 14 };

typedef struct {
    double bound;
    enum {
        SCALABLE,
        SHIFTED, /* scalable, with the optimum moved off the origin */
        CHAINED, /* scalable from two dimensions up */
        PLANAR   /* two dimensions only */
    } kind;
    double optimum[2]; /* the second is repeated for further coordinates */
} definition;

static const definition suite[CLASSIC_FUNCTIONS + 1] = {
    [1] = {5.12, SHIFTED, {0, 0}},
    [2] = {50, SCALABLE, {-1, -1}},
    [3] = {50, SCALABLE, {1, 1}},
    [4] = {100, SHIFTED, {0, 0}},
    [5] = {32, SHIFTED, {0, 0}},
    [6] = {10, SCALABLE, {0, 0}},
    [7] = {500, SCALABLE, {420.968746359982, 420.968746359982}},
    [8] = {5.12, SHIFTED, {0, 0}},
    [9] = {600, SHIFTED, {0, 0}},
    [10] = {10, SHIFTED, {0, 0}},
    [11] = {100, SHIFTED, {0, 0}},
    [12] = {32, SHIFTED, {0, 0}},
    [13] = {0.5, SCALABLE, {0, 0}},
    [14] = {10, SCALABLE, {0, 0}},
    [15] = {4.5, PLANAR, {3, 0.5}}, /* the paper's table gives Beale ten variables */
    [16] = {10, PLANAR, {1, 3}},
    [17] = {100, PLANAR, {0, 0}},
    [18] = {100, SCALABLE, {0, 0}},
    [19] = {2, PLANAR, {0, -1}},
    [20] = {100, PLANAR, {0, 0}},
    [21] = {100, PLANAR, {0, 0}},
    [22] = {100, PLANAR, {0, 0}},
    [23] = {100, PLANAR, {3.141592653589793, 3.141592653589793}},
    [24] = {30, CHAINED, {1, 1}},
};

/* The paper's shifts were never published. Ours are fixed draws from the middle 80% of the box. */
static double shift_of(int function, size_t i) {
    double unit = (double)(ck_splitmix((uint64_t)function, i) >> 11) * 0x1p-53;
    return 0.8 * suite[function].bound * (2 * unit - 1);
}

cuckoopt_status cuckoopt_classic_create(int function, size_t dim, int shifted, uint64_t seed,
                                        cuckoopt_problem **problem, cuckoopt_error *error) {
    static ck_problem_kernel *const kernels[] = CK_VARIANTS(ck_classic_kernel);
    if (function < 1 || function > CLASSIC_FUNCTIONS)
        return ck_refuse(error, "the classic suite has functions 1 to %d, not %d",
                         CLASSIC_FUNCTIONS, function);
    const definition *chosen = &suite[function];
    if (dim == 0) dim = function <= LAST_TEN_DIMENSIONAL ? 10 : 2;
    if (chosen->kind == PLANAR && dim != 2)
        return ck_refuse(error, "classic function %d has only dimension 2, not %zu", function, dim);
    size_t least = chosen->kind == CHAINED ? 2 : 1;
    if (dim < least || dim > MAX_DIM)
        return ck_refuse(error, "classic function %d has dimensions %zu to %d, not %zu", function,
                         least, MAX_DIM, dim);
    cuckoopt_status status =
        ck_problem_create(kernels, function, dim, CLASSIC_ROWS, problem, error);
    if (status != CUCKOOPT_OK) return status;

    cuckoopt_problem *made = *problem;
    made->bound = chosen->bound;
    made->noisy = function == 5;
    made->seed = seed;
    bool moved = shifted && chosen->kind == SHIFTED;
    for (size_t i = 0; i < dim; i++) {
        ck_row(made, CK_ROW_OPTIMUM)[i] = moved ? shift_of(function, i) : chosen->optimum[i > 0];
        ck_row(made, CLASSIC_ROW_POWER)[i] = (double)(i + 2);
        ck_row(made, CLASSIC_ROW_INVERSE_ROOT)[i] = 1 / sqrt((double)(i + 1));
    }
    return CUCKOOPT_OK;
}
