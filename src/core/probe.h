/* Ways in to the vector layer, for the tests and the benchmarks. No part of the C API. */
#ifndef CUCKOOPT_PROBE_H
#define CUCKOOPT_PROBE_H

#include <stdbool.h>

#include "simd/dispatch.h"

typedef struct {
    /* Replaces each of x by the named vector function of it. False if there is no such name. */
    bool (*apply)(const char *name, double *x, size_t count);

    /* Do `count` vector multiply-adds, and `count` rotations of a block by a CEC2013 matrix. The
     * results only keep the work from being optimised away. */
    double (*multiply_add)(size_t count);
    double (*rotate)(const cuckoopt_problem *cec2013, size_t count);
} ck_probes;

CK_DECLARE_VARIANTS(const ck_probes, ck_probes);

static inline const ck_probes *ck_probes_for(const ck_simd *simd) {
    static const ck_probes *const variants[] = CK_VARIANTS(ck_probes);
    return variants[simd->set];
}

#endif
