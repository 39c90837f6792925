/* Compiled once per instruction set. */
#include "probe.h"

#include "problems/cec2013_transforms.h"
#include "simd/single.h"

CK_INLINE vec in_single_precision(vfloat function(vfloat), vec x) {
    vfloat narrow = {0};
    for (int k = 0; k < LANES; k++) narrow[k] = narrow[LANES + k] = (float)x[k];
    narrow = function(narrow);
    for (int k = 0; k < LANES; k++) x[k] = narrow[k];
    return x;
}

static vec logf_of(vec x) {
    return in_single_precision(vlogf, x);
}
static vec sinpif_of(vec x) {
    return in_single_precision(vsinpif, x);
}
static vec inverse_cbrtf_of(vec x) {
    return in_single_precision(vinverse_cbrtf, x);
}

static bool apply(const char *name, double *x, size_t count) {
    static const struct {
        const char *name;
        vec (*function)(vec);
    } functions[] = {
        {"exp", vexp},
        {"log", vlog},
        {"sin", vsin},
        {"cos", vcos},
        {"sinpi_squared", vsinpi_squared},
        {"logf", logf_of},
        {"sinpif", sinpif_of},
        {"inverse_cbrtf", inverse_cbrtf_of},
    };

    for (size_t k = 0; k < sizeof functions / sizeof *functions; k++) {
        if (strcmp(name, functions[k].name) != 0) continue;
        for (size_t i = 0; i < count; i += LANES) {
            size_t bytes = (count - i < LANES ? count - i : LANES) * sizeof *x;
            vec v = splat(1.0);
            memcpy(&v, x + i, bytes);
            v = functions[k].function(v);
            memcpy(x + i, &v, bytes);
        }
        return true;
    }
    return false;
}

static double multiply_add(size_t count) {
    enum { CHAINS = 12 }; /* independent, and enough to fill the pipelines */
    vec chains[CHAINS], total = splat(0.0);
    for (int k = 0; k < CHAINS; k++) chains[k] = splat((double)k);
    for (size_t i = 0; i < count; i += CHAINS)
        for (int k = 0; k < CHAINS; k++) chains[k] = vfma(chains[k], 0.5, 0.25);
    for (int k = 0; k < CHAINS; k++) total += chains[k];
    for (int k = 1; k < LANES; k++) total[0] += total[k];
    return total[0];
}

static double rotate_repeatedly(const cuckoopt_problem *problem, size_t count) {
    vec arrays[2][CEC_MAX_DIM + CK_SCRATCH_SLACK];
    block b = {.problem = problem, .dim = problem->dim, .vectors = problem->dim};
    EACH(i, &b) arrays[0][i] = splat(1.0);
    for (size_t i = 0; i < count; i++)
        rotate(&b, ck_row(problem, CEC_ROW_MATRICES), arrays[i % 2], arrays[1 - i % 2]);
    return arrays[0][0][0];
}

const ck_probes CK_VARIANT(ck_probes) = {apply, multiply_add, rotate_repeatedly};
