/* The method whose eggs its host lays: a cuckoopt.Method, through the Python binding.
 *
 * Before each ask for which ck_method_lays_next holds, the host writes the eggs to the points of
 * colony->pass, and sets `reflies`. So the core never calls back, and can't fail halfway.
 */
#ifndef CUCKOOPT_HOSTED_H
#define CUCKOOPT_HOSTED_H

#include "methods/method.h"

typedef struct {
    double passes;  /* that the host has laid */
    double reflies; /* 1 if the next pass abandons the nests */
} ck_hosted_memory;

/* What came of an egg. Its tag's trait is its pass plus 1, or 0 if the host did not lay it. */
typedef struct {
    double pass_number, nest;
    double gain; /* 0 unless it was better than its nest */
} ck_hatching;

/* Room that the host lends, if it wants to know. */
typedef struct ck_hatchings {
    ck_hatching *rows;
    size_t capacity, count;
} ck_hatchings;

#endif
