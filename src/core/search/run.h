/* The ask/tell loop around a compiled objective. */
#ifndef CUCKOOPT_RUN_H
#define CUCKOOPT_RUN_H

#include "cuckoopt.h"

#include <stdbool.h>

typedef cuckoopt_status ck_objective(void *data, size_t count, size_t dim, const double *x,
                                     double *values, cuckoopt_error *error);

/* Rows for a log: the evaluation's number, its value, the point, then the method's state. */
typedef struct {
    bool improvements_only;
    double *rows;
    size_t capacity, count;
} ck_trace;

/* Runs whole passes until `evaluations` more are told or the run is done. With a trace, which
 * needs room for a population at least, it also stops before a pass that might not fit. */
cuckoopt_status ck_run(cuckoopt_optimizer *self, ck_objective *objective, void *data,
                       int64_t evaluations, ck_trace *trace, cuckoopt_error *error);

#endif
