/* The choice of instruction set. Each object keeps its own, so there is no global state. */
#ifndef CUCKOOPT_DISPATCH_H
#define CUCKOOPT_DISPATCH_H

#include "cuckoopt.h"
#include "simd/random.h"

typedef struct {
    const char *name;
    const ck_random_kernels *random;
} ck_simd;

/* The set that CUCKOOPT_SIMD names, or else the widest that the processor has. */
cuckoopt_status ck_simd_select(const ck_simd **simd, cuckoopt_error *error);

#endif
